import { Auditable, AuditIgnore, Sensitive } from 'nestjs-audit-trail';
import { Column, Entity, PrimaryGeneratedColumn } from 'typeorm';

export type Role = 'admin' | 'auditor' | 'host' | 'guest';

export const MAX_USERNAME_LENGTH = 50;

@Entity('users')
@Auditable()
export class User {
  @PrimaryGeneratedColumn()
  id!: number;

  @Column('varchar', { length: MAX_USERNAME_LENGTH, unique: true })
  username!: string;

  @Column('varchar', { length: 10 })
  role!: Role;

  @Column('varchar', { length: 255 })
  @Sensitive()
  passwordHash!: string;

  /** Touched by the user's listings. Ignored, as it would add an entry to each of their changes. */
  @Column({ type: Date, precision: 3, nullable: true })
  @AuditIgnore()
  lastActivityAt!: Date | null;
}
