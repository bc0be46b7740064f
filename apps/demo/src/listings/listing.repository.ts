import { TransactionHost } from '@nestjs-cls/transactional';
import type { TransactionalAdapterTypeOrm } from '@nestjs-cls/transactional-adapter-typeorm';
import { ConflictException, Injectable, NotFoundException } from '@nestjs/common';
import type { Repository } from 'typeorm';
import { isForeignKeyViolation } from '../database/violations.js';
import { forUpdate } from '../database/for-update.js';
import { readPage, type Page, type PageRequest } from '../paging/page.js';
import { TagRepository } from '../tags/tag.repository.js';
import type { Principal } from '../users/principal.js';
import { UserRepository } from '../users/user.repository.js';
import {
  Listing,
  type ListingChanges,
  type ListingColumns,
  type NewListing,
} from './listing.entity.js';
import { assertMayChange, visibleTo } from './ownership.js';

/** An id, or a slug. */
export type ListingKey = number | string;

/**
 * A repository is an ordinary provider that wraps TypeORM's, so it can inject whatever it needs.
 * Nothing here mentions the trail: every write is recorded all the same.
 */
@Injectable()
export class ListingRepository {
  constructor(
    private readonly txHost: TransactionHost<TransactionalAdapterTypeOrm>,
    private readonly tags: TagRepository,
    private readonly users: UserRepository,
  ) {}

  /** Asked for at each use, so that it belongs to the caller's `@Transactional()`, if any. */
  private get listings(): Repository<Listing> {
    return this.txHost.tx.getRepository(Listing);
  }

  find(
    user: Principal,
    { city, ...page }: PageRequest & { city?: string },
  ): Promise<Page<Listing>> {
    return readPage(page, ({ id, ...window }) =>
      this.listings.find({
        where: visibleTo(user).map((visible) => ({ ...visible, id, ...(city && { city }) })),
        relations: { tags: true },
        ...window,
      }),
    );
  }

  async get(user: Principal, key: ListingKey): Promise<Listing> {
    const named = typeof key === 'number' ? { id: key } : { slug: key };
    const listing = await this.listings.findOne({
      where: visibleTo(user).map((visible) => ({ ...visible, ...named })),
      relations: { tags: true },
    });
    return listing ?? notFound(key);
  }

  /**
   * Whatever writes a listing or a part of it takes this lock first, so that what it then checks
   * stays true until it commits.
   */
  async lock(id: number): Promise<Listing> {
    const listing = await this.listings.findOne({ where: { id }, ...forUpdate(this.txHost.tx) });
    return listing ?? notFound(id);
  }

  /** The change will touch the host. The library locks parents first; another order could deadlock. */
  async lockForChange(user: Principal, id: number, newHostId?: number): Promise<Listing> {
    const listing = (await this.listings.findOneBy({ id })) ?? notFound(id);
    assertMayChange(user, listing);
    const hostIds = new Set([listing.hostId, newHostId ?? listing.hostId]);
    for (const hostId of [...hostIds].sort((one, other) => one - other))
      await this.users.lock(hostId);
    const locked = await this.lock(id);
    if (locked.hostId === listing.hostId) return locked;
    throw new ConflictException(`Listing ${id} has just been handed over to another host`);
  }

  /** Gives the new id. */
  async add(details: NewListing, hostId: number): Promise<number> {
    await this.users.lock(hostId);
    const { id } = await this.save({ ...details, hostId });
    return id;
  }

  async update(id: number, changes: ListingChanges & { hostId?: number }): Promise<void> {
    await this.save({ ...changes, id });
  }

  /** One UPDATE, and one entry for each row that it changes. Gives the number of rows matched. */
  async updateAll(
    where: { city: string; hostId?: number },
    changes: Partial<ListingColumns>,
  ): Promise<number> {
    const { affected } = await this.listings.update(where, changes);
    return affected ?? 0;
  }

  /** Its rates, house rules and notes go with it, each with an entry. */
  async delete(id: number): Promise<void> {
    try {
      await this.listings.delete({ id });
    } catch (error) {
      if (!isForeignKeyViolation(error)) throw error;
      throw new ConflictException(`Listing ${id} has bookings. Set published to false instead`);
    }
  }

  /** Columns and tags in one call, and so in one entry. */
  private async save({
    tags: names,
    ...columns
  }: ListingChanges & { id?: number; hostId?: number }): Promise<Listing> {
    const tags = names && (await this.tags.getByNames(names));
    return this.listings.save(this.listings.create({ ...columns, tags }));
  }
}

function notFound(key: ListingKey): never {
  throw new NotFoundException(`There is no listing ${key}`);
}
