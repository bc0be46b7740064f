import { Auditable, AuditCondition, Rollup } from 'nestjs-audit-trail';
import { Column, Entity, ManyToMany, PrimaryGeneratedColumn, type Relation } from 'typeorm';
import { Listing } from '../listings/listing.entity.js';

export const MAX_TAG_LENGTH = 30;

@Entity('tags')
@Auditable()
// Tagging is in the listing's history already. Here it would bring a draft's edits back in.
@AuditCondition<Tag>(({ action, changes }) => action !== 'update' || 'name' in changes)
export class Tag {
  @PrimaryGeneratedColumn()
  id!: number;

  @Column('varchar', { length: MAX_TAG_LENGTH, unique: true })
  name!: string;

  @Column('int', { default: 0 })
  @Rollup({ of: 'listings' })
  listingCount!: number;

  @ManyToMany(() => Listing, (listing) => listing.tags)
  listings?: Relation<Listing>[];
}
