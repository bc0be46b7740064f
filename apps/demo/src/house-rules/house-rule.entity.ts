import { Auditable, Touches } from 'nestjs-audit-trail';
import { Column, Entity, Index, ManyToOne, PrimaryGeneratedColumn, type Relation } from 'typeorm';
import { Listing } from '../listings/listing.entity.js';

export const MAX_RULE_LENGTH = 200;
export const MAX_RULES = 30;

@Entity('house_rules')
@Auditable({ label: 'House rule', labelBy: 'text' })
export class HouseRule {
  @PrimaryGeneratedColumn()
  id!: number;

  @Column('int')
  @Index('house_rules_listing')
  listingId!: number;

  @ManyToOne(() => Listing, { nullable: false, onDelete: 'CASCADE' })
  @Touches()
  listing?: Relation<Listing>;

  /** 1, 2, 3, … within the listing. `RuleOrderListener` keeps it so. */
  @Column('int')
  position!: number;

  @Column('varchar', { length: MAX_RULE_LENGTH })
  text!: string;
}

export type RuleChanges = Partial<Pick<HouseRule, 'text' | 'position'>>;
export type NewRule = Pick<HouseRule, 'text'> & RuleChanges;
