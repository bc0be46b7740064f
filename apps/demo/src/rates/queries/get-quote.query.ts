import { Query, QueryHandler, type IQueryHandler } from '@nestjs/cqrs';
import { ListingRepository, type ListingKey } from '../../listings/listing.repository.js';
import type { Principal } from '../../users/principal.js';
import { RateRepository } from '../rate.repository.js';
import type { Quote, Stay } from '../stay.js';

export class GetQuote extends Query<Quote> {
  constructor(
    readonly user: Principal,
    readonly listing: ListingKey,
    readonly stay: Stay,
  ) {
    super();
  }
}

@QueryHandler(GetQuote)
export class GetQuoteHandler implements IQueryHandler<GetQuote> {
  constructor(
    private readonly listings: ListingRepository,
    private readonly rates: RateRepository,
  ) {}

  async execute({ user, listing, stay }: GetQuote): Promise<Quote> {
    return this.rates.quote(await this.listings.get(user, listing), stay);
  }
}
