import type { EntityMetadata, ObjectLiteral } from 'typeorm';
import type { PendingWrite, SavedRow } from '../capture/participant.js';
import type { Assignment } from '../sql/statement.js';
import type { ColumnMetadata } from '../tables/column.js';
import type { RowChange } from '../tables/table.js';
import type { Declaration, Property } from './declaration.js';
import type { Work } from './work.js';

/** A column that a behaviour maintains. */
export interface Maintained extends Property {
  declaration: Declaration;
}

/** The rows of an insert, to which behaviours add values. */
export interface NewRows {
  write: PendingWrite;
  /** Copies of the caller's objects. An insert from a select has one, for all of its rows. */
  rows: ObjectLiteral[];
  /** What the caller has put in a column. A function stands for what only the database knows. */
  given(row: ObjectLiteral, column: ColumnMetadata): unknown;
  set(row: ObjectLiteral, property: Property, value: unknown): void;
  /** Leaves a value that the behaviour replaces once the row is stored. */
  postpone(row: ObjectLiteral, property: Property): void;
}

/** The SET list of an update or an upsert, and what to check once it has run. */
export interface Amendment {
  assignments: Assignment[];
  /** Gets the rows that the statement matched. */
  review?(rows: Required<RowChange>[]): Promise<void> | void;
}

/** One kind of lifecycle behaviour, for all the entities that declare it. */
export interface Behaviour {
  readonly maintained?: readonly Maintained[];
  /** Sees the rows of a `save()` before its first statement. */
  beforeSave?(work: Work, rows: SavedRow[]): void;
  /** Adds values to the rows of an insert. */
  fill?(work: Work, rows: NewRows): Promise<void> | void;

  /** Changes the SET list of an update or an upsert. */
  amend?(
    work: Work,
    write: PendingWrite,
    assignments: Assignment[],
  ): Promise<Amendment> | Amendment;
  /** Makes the writes that follow from changes. It is then called for the changes of those. */
  follow?(work: Work, changes: RowChange[]): Promise<void>;
}

export interface Declared {
  declaration: Pick<Declaration, 'family'>;
}

/** Those declared for the entity that a write names. */
export function declaredFor<T extends Declared>(
  items: readonly T[],
  entity: EntityMetadata | undefined,
): T[] {
  return items.filter(({ declaration }) => entity && declaration.family.includes(entity));
}

/** The changes of each item's table, for the items that have any. */
export function* withChanges<T extends { declaration: Declaration }>(
  items: readonly T[],
  changes: RowChange[],
): Iterable<[T, RowChange[]]> {
  for (const item of items) {
    const own = changes.filter(({ table }) => table === item.declaration.table);
    if (own.length > 0) yield [item, own];
  }
}
