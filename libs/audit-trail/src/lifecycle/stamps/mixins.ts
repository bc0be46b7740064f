import { Column, type ColumnType } from 'typeorm';
import { Blameable, Timestampable } from '../decorators.js';

/** A class that `Timestamped()` or `Blamed()` can extend. */
// TypeScript accepts only `any[]` in the constructor of a mixin's base.
// eslint-disable-next-line @typescript-eslint/no-explicit-any
export type AbstractConstructor<T = object> = abstract new (...parameters: any[]) => T;

/** The options of `Timestamped()`. */
export interface TimestampedOptions {
  /** Default: the database's own for `Date`. On PostgreSQL, prefer `timestamptz`. */
  type?: ColumnType;
}

/** A base class that adds `createdAt` and `updatedAt` to an entity, from the module's clock. */
export function Timestamped<Base extends AbstractConstructor = AbstractConstructor>(
  base?: Base,
  { type = Date }: TimestampedOptions = {},
): Base & AbstractConstructor<{ createdAt: Date; updatedAt: Date }> {
  abstract class WithTimestamps extends (base ?? Empty) {
    @Column({ type, precision: 3 }) @Timestampable({ on: 'create' }) createdAt!: Date;
    @Column({ type, precision: 3 }) @Timestampable({ on: 'update' }) updatedAt!: Date;
  }
  return WithTimestamps as Base & AbstractConstructor<WithTimestamps>;
}

/** A base class that adds `createdBy` and `updatedBy` to an entity, with the actors' ids. */
export function Blamed<Base extends AbstractConstructor = AbstractConstructor>(
  base?: Base,
): Base & AbstractConstructor<{ createdBy: string | null; updatedBy: string | null }> {
  abstract class WithBlame extends (base ?? Empty) {
    @Column('varchar', { nullable: true }) @Blameable({ on: 'create' }) createdBy!: string | null;
    @Column('varchar', { nullable: true }) @Blameable({ on: 'update' }) updatedBy!: string | null;
  }
  return WithBlame as Base & AbstractConstructor<WithBlame>;
}

const Empty: AbstractConstructor = class {};
