import type { EntityMetadata, ObjectLiteral } from 'typeorm';
import type { PendingWrite, SavedRow } from '../capture/statements/write-interceptor.js';
import type { Assignment } from '../sql/statement.js';
import type { ColumnMetadata } from '../metadata/column.js';
import type { RowChange } from '../metadata/table.js';
import type { BehaviourDeclaration, ColumnProperty } from './declaration.js';
import type { LifecycleContext } from './lifecycle-context.js';

/** A column that a behaviour maintains. */
export interface MaintainedColumn extends ColumnProperty {
  declaration: BehaviourDeclaration;
}

/** The rows of an insert, to which behaviours add values. */
export interface InsertRows {
  write: PendingWrite;
  /** Copies of the caller's objects. An insert from a select has one, for all of its rows. */
  rows: ObjectLiteral[];
  /** The caller's value for a column. It is a function if only the database can compute it. */
  providedValue(row: ObjectLiteral, column: ColumnMetadata): unknown;
  set(row: ObjectLiteral, property: ColumnProperty, value: unknown): void;
  /** Sets a placeholder, which the behaviour replaces once the row is stored. */
  setPlaceholder(row: ObjectLiteral, property: ColumnProperty): void;
}

/** The SET list of an update or an upsert, and what to check once it has run. */
export interface UpdateAmendment {
  assignments: Assignment[];
  /** Called with the rows that the statement matched, to correct their values. */
  afterUpdate?(rows: Required<RowChange>[]): Promise<void> | void;
}

/** One kind of lifecycle behaviour, for all the entities that declare it. */
export interface Behaviour {
  readonly maintained?: readonly MaintainedColumn[];
  /** Called with the rows of a `save()`, before its first statement. */
  beforeSave?(context: LifecycleContext, rows: SavedRow[]): void;
  /** Adds values to the rows of an insert. */
  beforeInsert?(context: LifecycleContext, rows: InsertRows): Promise<void> | void;

  /** Changes the SET list of an update or an upsert. */
  beforeUpdate?(
    context: LifecycleContext,
    write: PendingWrite,
    assignments: Assignment[],
  ): Promise<UpdateAmendment> | UpdateAmendment;
  /**
   * Makes follow-up writes for changed rows. It is called again with the rows that those change.
   */
  afterChanges?(context: LifecycleContext, changes: RowChange[]): Promise<void>;
}

export interface HasDeclaration {
  declaration: Pick<BehaviourDeclaration, 'family'>;
}

/** The items that are declared on this entity, or on one that it inherits from. */
export function declaredFor<T extends HasDeclaration>(
  items: readonly T[],
  entity: EntityMetadata | undefined,
): T[] {
  return items.filter(({ declaration }) => entity && declaration.family.includes(entity));
}

/** The changes of each item's table, for the items that have any. */
export function* withChanges<T extends { declaration: BehaviourDeclaration }>(
  items: readonly T[],
  changes: RowChange[],
): Iterable<[T, RowChange[]]> {
  for (const item of items) {
    const tableChanges = changes.filter(({ table }) => table === item.declaration.table);
    if (tableChanges.length > 0) yield [item, tableChanges];
  }
}
