import { isDeepStrictEqual } from 'node:util';
import type { EntityMetadata, ObjectLiteral } from 'typeorm';
import type { SavedRow } from '../capture/statements/write-interceptor.js';
import type { UnitOfWork } from '../capture/statements/unit-of-work.js';
import type { ColumnMetadata } from '../metadata/column.js';
import { entityIdFrom, entityIdOf } from '../metadata/entity-id.js';
import { propertyValueOf } from '../metadata/properties.js';
import { differIn, type RowChange, type Table } from '../metadata/table.js';
import { declaredFor, type HasDeclaration } from './behaviour.js';
import type { ColumnProperty } from './declaration.js';
import { detachEmbedded, setProperty } from './insert-builder.js';

/** A column that the lifecycle writes, and then copies to the application's objects. */
export type SyncedColumn = ColumnProperty & HasDeclaration;

/** What each object's maintained columns held when it was last loaded or saved, by column name. */
const loadedValues = new WeakMap<ObjectLiteral, Map<string, unknown>>();

/** Whether an object's value has come from the database, and not from the application. */
export function isUnchangedSinceLoad(object: ObjectLiteral, column: ColumnMetadata): boolean {
  const values = loadedValues.get(object);
  return (
    !!values?.has(column.databaseName) &&
    isDeepStrictEqual(values.get(column.databaseName), snapshotOf(column, object))
  );
}

/**
 * Keeps the application's objects in sync with their maintained columns. Copies new values to the
 * objects, and stops `save()` from writing back a value that is unchanged since the load.
 */
export class SavedObjects {
  private readonly byEntity = new Map<EntityMetadata, SyncedColumn[]>();

  constructor(private readonly maintained: SyncedColumn[]) {}

  /** Notes the values of an object that has come from the database. */
  remember(metadata: EntityMetadata, object: ObjectLiteral): void {
    const columns = this.columnsOf(metadata);
    if (columns.length === 0) return;
    loadedValues.set(
      object,
      new Map(
        columns.map(({ metadata: column }) => [column.databaseName, snapshotOf(column, object)]),
      ),
    );
  }

  beforeSave(unit: UnitOfWork, rows: SavedRow[]): void {
    for (const row of rows) {
      const { entity, willBe } = row;
      if (!entity || willBe !== 'updated') continue;
      for (const { metadata: column } of this.columnsOf(row.metadata)) {
        if (isUnchangedSinceLoad(entity, column)) row.leave(column);
      }
    }
    unit.whenFinished(() => this.syncSaved(unit, rows));
  }

  /** An insert's objects are in the order of its new rows. */
  afterInsert(
    unit: UnitOfWork,
    table: Table,
    metadata: EntityMetadata,
    objects: ObjectLiteral[],
  ): void {
    unit.whenFinished(() => {
      const created = unit.changes().filter((change) => change.table === table && !change.before);
      objects.forEach((object, at) => this.syncObject(metadata, object, created[at]));
    });
  }

  private syncSaved(unit: UnitOfWork, rows: SavedRow[]): void {
    // Every matched row comes first, so that its net change, if it has one, replaces it below.
    const changes = [...unit.steps.flat(), ...unit.changes()];
    const byEntity = new Map<EntityMetadata, Map<string | undefined, RowChange>>();
    const changesOf = (metadata: EntityMetadata) => {
      const [table, key] = [unit.schema.tableOf(metadata), unit.schema.keyOf(metadata)];
      const entityChanges = changes.filter((change) => change.table === table && change.after);
      return new Map(entityChanges.map((change) => [entityIdOf(key, change.after ?? []), change]));
    };

    for (const row of rows) {
      const { metadata, entity } = row;
      if (!entity || this.columnsOf(metadata).length === 0) continue;
      const entityChanges = byEntity.get(metadata) ?? changesOf(metadata);
      byEntity.set(metadata, entityChanges);
      // Under `reload: false`, TypeORM forgets even the keys that it was given.
      const id = row.id() ?? metadata.getEntityIdMap(entity);
      this.syncObject(metadata, entity, entityChanges.get(entityIdFrom(metadata, id)));
    }
  }

  private syncObject(
    metadata: EntityMetadata,
    object: ObjectLiteral,
    { before, after }: Partial<RowChange> = {},
  ): void {
    for (const { metadata: property, column } of after ? this.columnsOf(metadata) : []) {
      // A partial object gains only the columns that have changed.
      const isLoaded = property.getEntityValue(object) !== undefined;
      if (after && (!before || isLoaded || differIn([column], before, after))) {
        if (!before && isInLiteral(object, property)) detachEmbedded(object, property);
        setProperty(object, property, propertyValueOf(property, column, after));
      }
    }
    this.remember(metadata, object);
  }

  private columnsOf(metadata: EntityMetadata): SyncedColumn[] {
    const columns = this.byEntity.get(metadata) ?? declaredFor(this.maintained, metadata);
    this.byEntity.set(metadata, columns);
    return columns;
  }
}

/** An embedded object written as a literal may be a constant that later rows are made from too. */
function isInLiteral(object: ObjectLiteral, { embeddedMetadata }: ColumnMetadata): boolean {
  const [outermost] = embeddedMetadata?.parentPropertyNames ?? [];
  return !!outermost && (object[outermost] as object | undefined)?.constructor === Object;
}

/** A column's value for later comparison. A `Date` is copied, as it can be mutated. */
function snapshotOf(column: ColumnMetadata, object: ObjectLiteral): unknown {
  const value: unknown = column.getEntityValue(object);
  return value instanceof Date ? value.getTime() : value;
}
