import type { EntityMetadata, ObjectLiteral, ValueTransformer } from 'typeorm';
import type { Json } from '../entry/json.js';
import { isInRowImage, kindOf, type Column, type ColumnMetadata, type Kind } from './column.js';
import type { Cell, Row, Table } from './table.js';
import { valueOf } from './values.js';

/**
 * The entity that a row holds. It is built without queries, relations or load listeners.
 * @param asStored Without the properties' transformers.
 */
export function hydrate(
  metadata: EntityMetadata,
  table: Table,
  row: Row,
  isKnown: (column: Column) => boolean = isInRowImage,
  { asStored = false } = {},
): ObjectLiteral {
  const entity = metadata.create(undefined, { fromDeserializer: true }) as ObjectLiteral;
  for (const property of metadata.columns) {
    const column = table.columns.find(({ name }) => name === property.databaseName);
    if (!column || !isKnown(column)) continue;
    const value = asStored
      ? revive(kindOf(property), valueOf(column, row[column.index]))
      : propertyValueOf(property, column, row);
    const relation = property.isVirtual ? property.relationMetadata : undefined;
    if (relation && value === null) relation.setEntityValue(entity, null);
    else if (relation?.isLazy) {
      // The column's own setter reads the property, which would start a query.
      const related = (relation.getEntityValue(entity) ?? {}) as ObjectLiteral;
      property.referencedColumn?.setEntityValue(related, value);
      relation.setEntityValue(entity, related);
    } else property.setEntityValue(entity, value);
  }
  return entity;
}

/** A cell as the application sees it: typed, and read through the property's transformers. */
export function propertyValueOf(property: ColumnMetadata, column: Column, row: Row): unknown {
  return fromRecorded(property, valueOf(column, row[column.index]));
}

/** Converts a recorded value to a property value: typed, and read through the transformers. */
export function fromRecorded(property: ColumnMetadata, recorded: Json): unknown {
  return transformersOf(property).reduceRight<unknown>(
    (value, transformer) => transformer.from(value),
    revive(kindOf(property), recorded),
  );
}

/** A property's value as it is handed to the database. */
export function storedValueOf(property: ColumnMetadata, value: unknown): unknown {
  return transformersOf(property).reduce<unknown>(
    (stored, transformer) => transformer.to(stored),
    value,
  );
}

function transformersOf({ transformer }: ColumnMetadata): ValueTransformer[] {
  return [transformer ?? []].flat();
}

function revive(kind: Kind, value: Json): unknown {
  if (kind !== 'instant' && kind !== 'binary') return value;
  if (Array.isArray(value)) return value.map((element) => revive(kind, element));
  if (typeof value !== 'string') return value;
  return kind === 'instant' ? new Date(value) : Buffer.from(value, 'base64');
}

/** Converts a key's property value to a cell. Undefined if it is no plain value. */
export function cellFrom(column: Column, value: unknown): Cell | undefined {
  if (value === undefined || typeof value === 'function') return undefined;
  const stored = storedValueOf(column.metadata, value);
  if (stored === null || stored instanceof Uint8Array)
    return stored && Buffer.from(stored).toString('hex');
  const isPlain = ['string', 'number', 'bigint'].includes(typeof stored);
  return isPlain ? `${stored as string | number | bigint}` : undefined;
}
