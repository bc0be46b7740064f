import { Query, QueryHandler, type IQueryHandler } from '@nestjs/cqrs';
import type { Listing } from '../listing.entity.js';
import { ListingRepository } from '../listing.repository.js';

export class GetListing extends Query<Listing> {
  constructor(readonly id: number) {
    super();
  }
}

@QueryHandler(GetListing)
export class GetListingHandler implements IQueryHandler<GetListing> {
  constructor(private readonly listings: ListingRepository) {}

  execute({ id }: GetListing): Promise<Listing> {
    return this.listings.get(id);
  }
}
