import { Auditable, Blamed, Slug, Timestampable, Timestamped } from 'nestjs-audit-trail';
import { Column, Entity, Index, ManyToOne, PrimaryGeneratedColumn, type Relation } from 'typeorm';
import { MONEY_COLUMN } from '../money/money.js';
import { User } from '../users/user.entity.js';

export const MAX_LENGTHS = { title: 120, city: 80, description: 2000 };

@Entity('listings')
@Auditable()
export class Listing extends Blamed(Timestamped()) {
  @PrimaryGeneratedColumn()
  id!: number;

  @Column('varchar', { length: MAX_LENGTHS.title })
  title!: string;

  @Column('varchar', { length: MAX_LENGTHS.city })
  @Index()
  city!: string;

  @Column('varchar', { length: 160, unique: true })
  @Slug({ from: ['title', 'city'] })
  slug!: string;

  @Column('varchar', { length: MAX_LENGTHS.description, nullable: true })
  description!: string | null;

  @Column({ ...MONEY_COLUMN, nullable: true })
  nightlyPrice!: string | null;

  @Column('int', { nullable: true })
  maxGuests!: number | null;

  @Column({ type: Boolean, default: false })
  published!: boolean;

  @Column({ type: Date, precision: 3, nullable: true })
  @Timestampable({ on: 'change', field: 'published', value: true })
  publishedAt!: Date | null;

  @Column('int')
  hostId!: number;

  @ManyToOne(() => User, { nullable: false })
  host?: Relation<User>;
}

/** What a host may set. */
export type ListingDetails = Pick<
  Listing,
  'title' | 'city' | 'description' | 'nightlyPrice' | 'maxGuests' | 'published'
>;
export type ListingChanges = Partial<ListingDetails>;
export type NewListing = Pick<ListingDetails, 'title' | 'city'> & ListingChanges;
