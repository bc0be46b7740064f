import { Propagation, Transactional, TransactionHost } from '@nestjs-cls/transactional';
import type { TransactionalAdapterTypeOrm } from '@nestjs-cls/transactional-adapter-typeorm';
import { Injectable, UnprocessableEntityException } from '@nestjs/common';
import { Clock, Sequences } from 'nestjs-audit-trail';
import type { Listing } from '../listings/listing.entity.js';
import { fromCents, toCents, type Amount } from '../money/money.js';
import { RateRepository } from '../rates/rate.repository.js';
import { dayOf } from '../time/days.js';
import { Booking, NUMBER_PREFIX, type NewBooking } from './booking.entity.js';
import { Payment } from './payment.entity.js';

const DEPOSIT_PERCENT = 20n;

/** All that a new booking needs from services is done here, so its constructor needs none. */
@Injectable()
export class BookingFactory {
  constructor(
    private readonly txHost: TransactionHost<TransactionalAdapterTypeOrm>,
    private readonly clock: Clock,
    private readonly sequences: Sequences,
    private readonly rates: RateRepository,
  ) {}

  /** A hold with its deposit, to be saved in the same transaction: a rollback returns its number. */
  @Transactional(Propagation.Mandatory)
  async hold(listing: Listing, guestId: number, wanted: NewBooking): Promise<Booking> {
    const { from, to, guests, number } = wanted;
    const now = this.clock.now();
    if (from < dayOf(now)) throw new UnprocessableEntityException('from must not be in the past');
    const { total, currency } = await this.rates.quote(listing, wanted);

    const manager = this.txHost.tx;
    return manager.create(Booking, {
      number: number ?? (await this.nextNumber(now.getUTCFullYear())),
      listingId: listing.id,
      guestId,
      from,
      to,
      guests,
      status: 'held',
      currency,
      total,
      payments: [manager.create(Payment, { kind: 'deposit', amount: depositOf(total) })],
    });
  }

  private async nextNumber(year: number): Promise<string> {
    const value = await this.sequences.next(`booking-${year}`, { manager: this.txHost.tx });
    return `${NUMBER_PREFIX}${year}-${String(value).padStart(4, '0')}`;
  }
}

/** Rounded up to a whole cent. */
function depositOf(total: Amount): Amount {
  return fromCents((toCents(total) * DEPOSIT_PERCENT + 99n) / 100n);
}
