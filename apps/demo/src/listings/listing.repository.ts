import { Injectable, NotFoundException } from '@nestjs/common';
import { InjectRepository } from '@nestjs/typeorm';
import { Repository } from 'typeorm';
import { Listing, type ListingChanges, type NewListing } from './listing.entity.js';

/**
 * Nothing here mentions the trail: every write is recorded all the same. Each is a single call, as
 * overlapping transactions would mix on SQLite's one connection.
 */
@Injectable()
export class ListingRepository {
  constructor(@InjectRepository(Listing) private readonly listings: Repository<Listing>) {}

  find({ city }: { city?: string }): Promise<Listing[]> {
    return this.listings.find({ where: city === undefined ? {} : { city }, order: { id: 'ASC' } });
  }

  async get(id: number): Promise<Listing> {
    const listing = await this.listings.findOneBy({ id });
    if (!listing) throw new NotFoundException(`There is no listing ${id}`);
    return listing;
  }

  /** Gives the listing as it was stored, with a price of "80" as "80.00". */
  async add(details: NewListing, hostId: number): Promise<Listing> {
    const { id } = await this.listings.save(this.listings.create({ ...details, hostId }));
    return this.get(id);
  }

  /** To `save()` a loaded listing instead would undo what another request has changed since. */
  async update(id: number, changes: ListingChanges): Promise<Listing> {
    await this.listings.update({ id }, changes);
    return this.get(id);
  }

  /** One UPDATE, and one entry for each row that it changes. Gives the number of rows matched. */
  async updateAll(
    where: { city: string; hostId?: number },
    changes: ListingChanges,
  ): Promise<number> {
    const { affected } = await this.listings.update(where, changes);
    return affected ?? 0;
  }

  async delete(id: number): Promise<void> {
    await this.listings.delete({ id });
  }
}
