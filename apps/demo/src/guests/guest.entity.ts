import { Auditable, Sensitive, Timestamped } from 'nestjs-audit-trail';
import { Column, Entity, JoinColumn, ManyToOne, PrimaryColumn, type Relation } from 'typeorm';
import { User } from '../users/user.entity.js';

export const MAX_NAME_LENGTH = 120;

/** What a guest has told us about themselves. */
@Entity('guests')
@Auditable({ group: 'privacy', labelBy: 'fullName' })
export class Guest extends Timestamped() {
  /** The id of the user. */
  @PrimaryColumn('int')
  id!: number;

  @ManyToOne(() => User, { onDelete: 'CASCADE' })
  @JoinColumn({ name: 'id' })
  user?: Relation<User>;

  @Column('varchar', { length: MAX_NAME_LENGTH })
  fullName!: string;

  /** Masked although encrypted: the log is kept for longer than a key stays secret. */
  @Column('varchar', { length: 255, nullable: true })
  @Sensitive()
  encryptedPassportNumber!: string | null;
}

export interface GuestDetails {
  fullName: string;
  passportNumber: string | null;
}
