import { Auditable, Touches } from 'nestjs-audit-trail';
import { Column, Entity, Index, ManyToOne, PrimaryGeneratedColumn, type Relation } from 'typeorm';
import { Listing } from '../listings/listing.entity.js';
import { MONEY_COLUMN, type Amount, type Currency } from '../money/money.js';
import type { Day } from '../time/days.js';

/** For one night. A host sets each currency's price; nothing is converted. */
export class Prices implements Record<Currency, Amount | null> {
  @Column({ ...MONEY_COLUMN, nullable: true })
  EUR!: Amount | null;

  @Column({ ...MONEY_COLUMN, nullable: true })
  USD!: Amount | null;

  @Column({ ...MONEY_COLUMN, nullable: true })
  GBP!: Amount | null;
}

/** What a listing's nights cost in one season, for a party of up to `guests`. */
@Entity('rates')
@Index('rates_listing', ['listingId', 'from'])
@Auditable({
  group: 'pricing',
  labelBy: ({ from, to, guests }: Rate) => `${from} to ${to}, for ${guests}`,
})
export class Rate {
  @PrimaryGeneratedColumn()
  id!: number;

  @Column('int')
  listingId!: number;

  @ManyToOne(() => Listing, { nullable: false, onDelete: 'CASCADE' })
  @Touches()
  listing?: Relation<Listing>;

  @Column('date')
  from!: Day;

  /** The day after the last night. */
  @Column('date')
  to!: Day;

  @Column('int')
  guests!: number;

  @Column(() => Prices)
  prices!: Prices;

  /** No column: `ShownPriceListener` fills it. Null if there is none in the request's currency. */
  price?: { amount: Amount; currency: Currency } | null;
}

export type GivenPrices = Partial<Record<Currency, Amount>>;
export type NewRate = Pick<Rate, 'from' | 'to' | 'guests'> & { prices: GivenPrices };
