import { Query, QueryHandler, type IQueryHandler } from '@nestjs/cqrs';
import type { Page, PageRequest } from '../../paging/page.js';
import type { Principal } from '../../users/principal.js';
import { ListingRepository } from '../listing.repository.js';
import { listingView, type ListingView } from '../listing.view.js';

export class FindListings extends Query<Page<ListingView>> {
  constructor(
    readonly user: Principal,
    readonly filter: PageRequest & { city?: string },
  ) {
    super();
  }
}

@QueryHandler(FindListings)
export class FindListingsHandler implements IQueryHandler<FindListings> {
  constructor(private readonly listings: ListingRepository) {}

  async execute({ user, filter }: FindListings): Promise<Page<ListingView>> {
    const page = await this.listings.find(user, filter);
    return { ...page, items: page.items.map(listingView) };
  }
}
