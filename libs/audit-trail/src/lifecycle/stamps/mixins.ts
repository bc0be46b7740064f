import { Column, type ColumnType } from 'typeorm';
import { Blameable, Timestampable } from '../decorators.js';

// TypeScript accepts only `any[]` in the constructor of a mixin's base.
// eslint-disable-next-line @typescript-eslint/no-explicit-any
type Class<T = object> = abstract new (...parameters: any[]) => T;
type Extended<Base, Added> = Base & Class<Added>;

export interface TimestampedOptions {
  /** Default: the database's own for `Date`. On PostgreSQL, prefer `timestamptz`. */
  type?: ColumnType;
}

/** A base class that adds `createdAt` and `updatedAt` to an entity, from the module's clock. */
export function Timestamped<Base extends Class = Class>(
  base?: Base,
  { type = Date }: TimestampedOptions = {},
): Extended<Base, { createdAt: Date; updatedAt: Date }> {
  abstract class WithTimestamps extends (base ?? Empty) {
    @Column({ type, precision: 3 }) @Timestampable({ on: 'create' }) createdAt!: Date;
    @Column({ type, precision: 3 }) @Timestampable({ on: 'update' }) updatedAt!: Date;
  }
  return WithTimestamps as Extended<Base, WithTimestamps>;
}

/** A base class that adds `createdBy` and `updatedBy` to an entity, with the actors' ids. */
export function Blamed<Base extends Class = Class>(
  base?: Base,
): Extended<Base, { createdBy: string | null; updatedBy: string | null }> {
  abstract class WithBlame extends (base ?? Empty) {
    @Column('varchar', { nullable: true }) @Blameable({ on: 'create' }) createdBy!: string | null;
    @Column('varchar', { nullable: true }) @Blameable({ on: 'update' }) updatedBy!: string | null;
  }
  return WithBlame as Extended<Base, WithBlame>;
}

const Empty: Class = class {};
