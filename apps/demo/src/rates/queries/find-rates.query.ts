import { Query, QueryHandler, type IQueryHandler } from '@nestjs/cqrs';
import { ListingRepository, type ListingKey } from '../../listings/listing.repository.js';
import type { Page, PageRequest } from '../../paging/page.js';
import type { Principal } from '../../users/principal.js';
import type { Rate } from '../rate.entity.js';
import { RateRepository } from '../rate.repository.js';

export class FindRates extends Query<Page<Rate>> {
  constructor(
    readonly user: Principal,
    readonly listing: ListingKey,
    readonly page: PageRequest,
  ) {
    super();
  }
}

@QueryHandler(FindRates)
export class FindRatesHandler implements IQueryHandler<FindRates> {
  constructor(
    private readonly listings: ListingRepository,
    private readonly rates: RateRepository,
  ) {}

  async execute({ user, listing, page }: FindRates): Promise<Page<Rate>> {
    const { id } = await this.listings.get(user, listing);
    return this.rates.find(id, page);
  }
}
