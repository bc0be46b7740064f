import { TransactionHost } from '@nestjs-cls/transactional';
import type { TransactionalAdapterTypeOrm } from '@nestjs-cls/transactional-adapter-typeorm';
import { ConflictException, Injectable, NotFoundException } from '@nestjs/common';
import type { FindOptionsWhere, Repository } from 'typeorm';
import { isUniqueViolation } from '../database/violations.js';
import { ListingRepository } from '../listings/listing.repository.js';
import type { Amount } from '../money/money.js';
import { readPage, type Page, type PageRequest } from '../paging/page.js';
import type { Principal } from '../users/principal.js';
import { Booking } from './booking.entity.js';
import { Payment, type PaymentKind } from './payment.entity.js';

@Injectable()
export class BookingRepository {
  constructor(
    private readonly txHost: TransactionHost<TransactionalAdapterTypeOrm>,
    private readonly listings: ListingRepository,
  ) {}

  private get bookings(): Repository<Booking> {
    return this.txHost.tx.getRepository(Booking);
  }

  /** Without their payments. */
  find(user: Principal, page: PageRequest): Promise<Page<Booking>> {
    return readPage(page, ({ id, ...window }) =>
      this.bookings.find({ where: { ...visibleTo(user), id }, ...window }),
    );
  }

  /** Somebody else's booking is as absent as one that was never made. */
  async get(user: Principal, id: number): Promise<Booking> {
    const [booking] = await this.bookings.find({
      where: { ...visibleTo(user), id },
      relations: { payments: true },
      order: { payments: { id: 'ASC' } },
    });
    if (!booking) throw new NotFoundException(`There is no booking ${id}`);
    return booking;
  }

  /** By the lock of its listing, which also keeps a rival from taking its nights meanwhile. */
  async lock(user: Principal, id: number): Promise<Booking> {
    await this.listings.lock((await this.get(user, id)).listingId);
    return this.get(user, id);
  }

  anyBetween(hostId: number, guestId: number): Promise<boolean> {
    return this.bookings.existsBy({ listing: { hostId }, guestId });
  }

  /** With its payments. Gives the new id. */
  async add(booking: Booking): Promise<number> {
    try {
      return (await this.bookings.save(booking)).id;
    } catch (error) {
      if (!isUniqueViolation(error)) throw error;
      throw new ConflictException(`number ${booking.number} belongs to another booking`);
    }
  }

  async settle({ id }: Booking, status: 'confirmed' | 'cancelled'): Promise<void> {
    await this.bookings.update({ id }, { status, expiresAt: null });
  }

  /** The booking's `amountPaid` follows by itself. */
  async addPayment({ id }: Booking, kind: PaymentKind, amount: Amount): Promise<void> {
    await this.txHost.tx.insert(Payment, { bookingId: id, kind, amount });
  }
}

function visibleTo({ id, role }: Principal): FindOptionsWhere<Booking> {
  if (role === 'admin') return {};
  return role === 'host' ? { listing: { hostId: id } } : { guestId: id };
}
