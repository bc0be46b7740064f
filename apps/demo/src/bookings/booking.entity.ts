import { Auditable, Blamed, Rollup, Timestamped } from 'nestjs-audit-trail';
import {
  Column,
  Entity,
  Index,
  ManyToOne,
  OneToMany,
  PrimaryGeneratedColumn,
  type Relation,
} from 'typeorm';
import { Listing } from '../listings/listing.entity.js';
import { MONEY_COLUMN, type Amount, type Currency } from '../money/money.js';
import type { Stay } from '../rates/stay.js';
import type { Day } from '../time/days.js';
import { User } from '../users/user.entity.js';
import { Payment } from './payment.entity.js';

export const MAX_NUMBER_LENGTH = 40;
/** How our own numbers begin, and so no outside channel's may. */
export const NUMBER_PREFIX = 'BK-';

export type BookingStatus = 'held' | 'confirmed' | 'cancelled';

@Entity('bookings')
@Index('bookings_listing', ['listingId', 'to'])
@Auditable({ group: 'bookings', labelBy: 'number' })
export class Booking extends Blamed(Timestamped()) {
  @PrimaryGeneratedColumn()
  id!: number;

  @Column('varchar', { length: MAX_NUMBER_LENGTH, unique: true })
  number!: string;

  @Column('int')
  listingId!: number;

  @ManyToOne(() => Listing, { nullable: false })
  listing?: Relation<Listing>;

  @Column('int')
  @Index('bookings_guest')
  guestId!: number;

  @ManyToOne(() => User, { nullable: false })
  guest?: Relation<User>;

  @Column('date')
  from!: Day;

  /** The day of departure, on which the next guest can arrive. */
  @Column('date')
  to!: Day;

  @Column('int')
  guests!: number;

  @Column('varchar', { length: 10 })
  status!: BookingStatus;

  /** When a hold lapses. `HoldExpiryListener` sets it. */
  @Column({ type: Date, precision: 3, nullable: true })
  expiresAt!: Date | null;

  @Column('varchar', { length: 3 })
  currency!: Currency;

  @Column(MONEY_COLUMN)
  total!: Amount;

  @Column(MONEY_COLUMN)
  @Rollup({ of: 'payments', sum: 'amount' })
  amountPaid!: Amount;

  @OneToMany(() => Payment, (payment) => payment.booking, { cascade: ['insert'] })
  payments?: Relation<Payment>[];
}

export interface NewBooking extends Stay {
  listingId: number;
  /** Given by the outside channel that the booking came through, if any. */
  number?: string;
}
