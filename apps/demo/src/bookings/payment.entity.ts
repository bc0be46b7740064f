import { Auditable, Timestampable } from 'nestjs-audit-trail';
import { Column, Entity, Index, ManyToOne, PrimaryGeneratedColumn, type Relation } from 'typeorm';
import { MONEY_COLUMN, type Amount } from '../money/money.js';
import { Booking } from './booking.entity.js';

export type PaymentKind = 'deposit' | 'instalment' | 'refund';

/** A line in a booking's account, in the booking's currency. The demo moves no money. */
@Entity('payments')
@Auditable({ group: 'bookings', labelBy: ({ kind, amount }: Payment) => `${kind} of ${amount}` })
export class Payment {
  @PrimaryGeneratedColumn()
  id!: number;

  @Column('int')
  @Index('payments_booking')
  bookingId!: number;

  @ManyToOne(() => Booking, (booking) => booking.payments, { nullable: false, onDelete: 'CASCADE' })
  booking?: Relation<Booking>;

  @Column('varchar', { length: 10 })
  kind!: PaymentKind;

  /** Negative for a refund. */
  @Column(MONEY_COLUMN)
  amount!: Amount;

  @Column({ type: Date, precision: 3 })
  @Timestampable({ on: 'create' })
  paidAt!: Date;
}
