import { randomInt } from 'node:crypto';
import type { ObjectLiteral } from 'typeorm';
import type { PendingWrite } from '../capture/statements/write-interceptor.js';
import type { Statement } from '../capture/statements/statement.js';
import { raw, type Sql } from '../sql/sql.js';
import type { Column, ColumnMetadata } from '../metadata/column.js';
import type { Cell, Row, RowChange } from '../metadata/table.js';
import type { InsertRows } from './behaviour.js';
import type { ColumnProperty } from './declaration.js';
import type { LifecycleContext } from './lifecycle-context.js';

const VALUE_FROM_SELECT = () => 'selected';
const PLACEHOLDERS = {};

/** Whether a cell is null or a placeholder, and so still needs its real value. */
export function isPlaceholder(context: LifecycleContext, { index }: Column, row: Row): boolean {
  const cell = row[index] ?? null;
  return cell === null || placeholdersOf(context).has(cell);
}

function placeholdersOf(context: LifecycleContext): Set<Cell | undefined> {
  return context.memo(PLACEHOLDERS, () => new Set());
}

/** Collects the values that behaviours add to an insert, and rebuilds the statement with them. */
export class InsertBuilder implements InsertRows {
  readonly rows: ObjectLiteral[];

  private readonly addedValues = new Map<ColumnMetadata, Map<ObjectLiteral, unknown>>();
  private readonly addedToSelect = new Map<ColumnMetadata, Sql>();
  private readonly placeholderColumns: Column[] = [];
  private readonly isColumnInserted = new Map<ColumnMetadata, boolean>();
  private nextPlaceholder?: number;

  constructor(
    private readonly context: LifecycleContext,
    readonly write: PendingWrite,
  ) {
    this.rows = write.kind === 'insertFromSelect' ? [{}] : write.values.map(copyOf);
  }

  providedValue(row: ObjectLiteral, column: ColumnMetadata): unknown {
    const own = this.columnOfEntity(column);
    if (!this.isColumnInserted.has(own)) this.isColumnInserted.set(own, this.write.inserts(own));
    if (!this.isColumnInserted.get(own)) return this.addedValues.get(own)?.get(row);
    return this.write.kind === 'insertFromSelect' ? VALUE_FROM_SELECT : own.getEntityValue(row);
  }

  set(row: ObjectLiteral, property: ColumnProperty, value: unknown): void {
    const column = this.columnOfEntity(property.metadata);
    if (this.write.kind === 'insertFromSelect') {
      if (!this.write.inserts(column))
        this.addedToSelect.set(column, this.context.bind(property, value));
      return;
    }
    detachEmbedded(row, column);
    setProperty(row, column, value);
    this.addedValues.set(
      column,
      (this.addedValues.get(column) ?? new Map<ObjectLiteral, unknown>()).set(row, value),
    );
  }

  /** A NOT NULL column gets a distinct negative number, which fits both text and integers. */
  setPlaceholder(row: ObjectLiteral, property: ColumnProperty): void {
    const { metadata, column } = property;
    if (metadata.isNullable) return this.set(row, property, null);

    const digits = /tiny|small/.test(String(metadata.type))
      ? 2
      : Math.min(Number(metadata.length || 10) - 2, 8);
    this.nextPlaceholder ??= randomInt(10 ** Math.max(digits, 1));
    if (this.write.kind !== 'insertFromSelect') {
      const placeholder = String(-++this.nextPlaceholder);
      placeholdersOf(this.context).add(placeholder);
      this.set(row, property, () => (column.kind === 'text' ? `'${placeholder}'` : placeholder));
    } else if (!this.write.inserts(this.columnOfEntity(metadata))) {
      this.addedToSelect.set(
        this.columnOfEntity(metadata),
        raw(`-(${this.nextPlaceholder} + ROW_NUMBER() OVER ())`),
      );
      this.placeholderColumns.push(column);
    }
  }

  /** The rebuilt statement, or undefined if no behaviour added a value. */
  statement(): Statement | undefined {
    if (this.addedToSelect.size > 0) return this.write.withSelected(this.addedToSelect);
    return this.addedValues.size > 0
      ? this.write.withRows(this.rows, [...this.addedValues.keys()])
      : undefined;
  }

  /** Records the placeholders that the database numbered, and copies new keys to the objects. */
  afterInsert(changes: RowChange[]): void {
    for (const { before, after } of changes) {
      for (const { index } of before ? [] : this.placeholderColumns)
        placeholdersOf(this.context).add(after?.[index]);
    }
    // TypeORM goes on to read the new rows' keys from the caller's objects.
    for (const [column, values] of this.addedValues) {
      this.rows.forEach((row, at) => {
        const [object, value] = [this.write.values[at], values.get(row)];
        const isKnown = value !== undefined && typeof value !== 'function';
        if (object && column.isPrimary && isKnown) setProperty(object, column, value);
      });
    }
  }

  /** Each entity of an inheritance table may have a column object of its own. */
  private columnOfEntity(column: ColumnMetadata): ColumnMetadata {
    return this.write.metadata?.findColumnWithDatabaseName(column.databaseName) ?? column;
  }
}

/** Sets a column's property. A relation is replaced, as its object may be shared with others. */
export function setProperty(object: ObjectLiteral, column: ColumnMetadata, value: unknown): void {
  const { relationMetadata: relation, referencedColumn: key } = column;
  if (!column.isVirtual) column.setEntityValue(object, value);
  if (!relation || !key) return;

  const related = relation.getEntityValue(object) as ObjectLiteral | null | undefined;
  const isStale = related
    ? String(key.getEntityValue(related)) !== String(value)
    : column.isVirtual || related === null;
  if (!isStale) return;
  const reference = relation.inverseEntityMetadata.create(undefined, {
    fromDeserializer: true,
  }) as ObjectLiteral;
  key.setEntityValue(reference, value);
  const replacement = value === null ? null : reference;
  // Outside embedded objects, TypeORM's setter would merge into the object that is there.
  if (relation.embeddedMetadata) relation.setEntityValue(object, replacement);
  else
    object[relation.isLazy ? `__${relation.propertyName}__` : relation.propertyName] = replacement;
}

/** Copies the embedded objects that contain a column, as other rows may share them. */
export function detachEmbedded(row: ObjectLiteral, column: ColumnMetadata): void {
  let parent = row;
  for (const embedded of column.embeddedMetadata?.embeddedMetadataTree ?? []) {
    const shared = parent[embedded.propertyName] as ObjectLiteral | null | undefined;
    parent = parent[embedded.propertyName] = shared
      ? copyOf(shared)
      : (embedded.create() as ObjectLiteral);
  }
}

function copyOf(object: ObjectLiteral): ObjectLiteral {
  const prototype = Object.getPrototypeOf(object) as object | null;
  // Accessors, such as those of lazy relations, must go on working.
  return Object.defineProperties(
    Object.create(prototype),
    Object.getOwnPropertyDescriptors({ ...object }),
  ) as ObjectLiteral;
}
