import { Query, QueryHandler, type IQueryHandler } from '@nestjs/cqrs';
import type { Principal } from '../../users/principal.js';
import { ListingRepository, type ListingKey } from '../listing.repository.js';
import { listingView, type ListingView } from '../listing.view.js';

export class GetListing extends Query<ListingView> {
  constructor(
    readonly user: Principal,
    readonly key: ListingKey,
  ) {
    super();
  }
}

@QueryHandler(GetListing)
export class GetListingHandler implements IQueryHandler<GetListing> {
  constructor(private readonly listings: ListingRepository) {}

  async execute({ user, key }: GetListing): Promise<ListingView> {
    return listingView(await this.listings.get(user, key));
  }
}
