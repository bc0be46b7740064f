import type { Listing } from './listing.entity.js';

export type ListingView = Omit<Listing, 'host' | 'tags'> & { tags: string[] };

export function listingView({ tags = [], ...columns }: Listing): ListingView {
  return { ...columns, tags: tags.map(({ name }) => name).sort() };
}
