import {
  Auditable,
  Blameable,
  Blamed,
  Slug,
  Timestampable,
  Timestamped,
  Touches,
} from 'nestjs-audit-trail';
import {
  Column,
  Entity,
  Index,
  JoinTable,
  ManyToMany,
  ManyToOne,
  PrimaryGeneratedColumn,
  type Relation,
} from 'typeorm';
import { MONEY_COLUMN, type Amount } from '../money/money.js';
import { Tag } from '../tags/tag.entity.js';
import { User } from '../users/user.entity.js';

export const MAX_LENGTHS = { title: 120, city: 80, slug: 160, description: 2000 };
export const MAX_GUESTS = 100;

export interface Amenities {
  bedrooms?: number;
  wifi?: boolean;
  parking?: boolean;
  extras?: string[];
}

@Entity('listings')
@Auditable()
export class Listing extends Blamed(Timestamped()) {
  @PrimaryGeneratedColumn()
  id!: number;

  @Column('varchar', { length: MAX_LENGTHS.title })
  title!: string;

  @Column('varchar', { length: MAX_LENGTHS.city })
  @Index('listings_city')
  city!: string;

  @Column('varchar', { length: MAX_LENGTHS.slug, unique: true })
  @Slug({ from: ['title', 'city'] })
  slug!: string;

  @Column('varchar', { length: MAX_LENGTHS.description, nullable: true })
  description!: string | null;

  /** The price that the listing advertises, in euros. What a stay costs comes from its rates. */
  @Column({ ...MONEY_COLUMN, nullable: true })
  nightlyPrice!: Amount | null;

  @Column('int', { nullable: true })
  maxGuests!: number | null;

  @Column('json', { nullable: true })
  amenities!: Amenities | null;

  @Column({ type: Boolean, default: false })
  published!: boolean;

  @Column({ type: Date, precision: 3, nullable: true })
  @Timestampable({ on: 'change', field: 'published', value: true })
  publishedAt!: Date | null;

  @Column('varchar', { nullable: true })
  @Blameable({ on: 'change', field: 'published', value: true })
  publishedBy!: string | null;

  @Column('int')
  @Index('listings_host')
  hostId!: number;

  @ManyToOne(() => User, { nullable: false })
  @Touches({ fields: ['lastActivityAt'] })
  host?: Relation<User>;

  @ManyToMany(() => Tag, (tag) => tag.listings)
  @JoinTable({
    name: 'listing_tags',
    joinColumn: { name: 'listingId' },
    inverseJoinColumn: { name: 'tagId' },
  })
  tags?: Relation<Tag>[];
}

/** The columns that a host may set. */
export type ListingColumns = Pick<
  Listing,
  'title' | 'city' | 'description' | 'nightlyPrice' | 'maxGuests' | 'amenities' | 'published'
>;
/** Tags are given by name. */
export type ListingChanges = Partial<ListingColumns> & { tags?: string[] };
export type NewListing = Pick<ListingColumns, 'title' | 'city'> & ListingChanges;
