import { Query, QueryHandler, type IQueryHandler } from '@nestjs/cqrs';
import type { Listing } from '../listing.entity.js';
import { ListingRepository } from '../listing.repository.js';

export class FindListings extends Query<Listing[]> {
  constructor(readonly filter: { city?: string }) {
    super();
  }
}

@QueryHandler(FindListings)
export class FindListingsHandler implements IQueryHandler<FindListings> {
  constructor(private readonly listings: ListingRepository) {}

  execute({ filter }: FindListings): Promise<Listing[]> {
    return this.listings.find(filter);
  }
}
