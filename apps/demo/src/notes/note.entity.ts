import { Auditable, Blamed, PolymorphicRelation, Timestamped } from 'nestjs-audit-trail';
import { Column, Entity, Index, ManyToOne, PrimaryGeneratedColumn, type Relation } from 'typeorm';
import { Booking } from '../bookings/booking.entity.js';
import { Listing } from '../listings/listing.entity.js';
import { User } from '../users/user.entity.js';

export const MAX_NOTE_LENGTH = 2000;
export const TARGET_TYPES = ['Listing', 'Booking'] as const;
export type TargetType = (typeof TARGET_TYPES)[number];

/** A remark on a listing or a booking, between its host and support. Guests see none. */
@Entity('notes')
@Index('notes_target', ['targetType', 'targetId'])
@Auditable({ labelBy: 'text' })
export class Note extends Blamed(Timestamped()) {
  @PrimaryGeneratedColumn()
  id!: number;

  @Column('varchar', { length: MAX_NOTE_LENGTH })
  text!: string;

  @Column('varchar', { length: 20 })
  targetType!: TargetType;

  @Column('int')
  targetId!: number;

  @PolymorphicRelation({
    typeProperty: 'targetType',
    idProperty: 'targetId',
    targets: () => [Listing, Booking],
  })
  target?: Listing | Booking | null;

  /** The target's host, so that a host's notes are found without a join for each type. */
  @Column('int')
  @Index('notes_host')
  hostId!: number;

  @ManyToOne(() => User, { nullable: false })
  host?: Relation<User>;
}

export type NewNote = Pick<Note, 'text' | 'targetType' | 'targetId'>;
