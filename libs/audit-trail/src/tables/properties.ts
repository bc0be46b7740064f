import type { EntityMetadata, ObjectLiteral, ValueTransformer } from 'typeorm';
import type { Json } from '../entry/json.js';
import type { Column, ColumnMetadata } from './column.js';
import type { Row, Table } from './table.js';
import { valueOf } from './values.js';

/** The entity that a row holds. It is built without queries, relations or load listeners. */
export function hydrate(metadata: EntityMetadata, table: Table, row: Row): ObjectLiteral {
  const entity = metadata.create(undefined, { fromDeserializer: true }) as ObjectLiteral;
  for (const property of metadata.columns) {
    const column = table.columns.find(({ name }) => name === property.databaseName);
    if (!column) continue;
    const value = propertyValueOf(property, column, row);
    const relation = property.isVirtual ? property.relationMetadata : undefined;
    if (relation && value === null) relation.setEntityValue(entity, null);
    else property.setEntityValue(entity, value);
  }
  return entity;
}

/** A cell as the application sees it: typed, and read through the property's transformers. */
export function propertyValueOf(property: ColumnMetadata, column: Column, row: Row): unknown {
  return transformersOf(property).reduceRight<unknown>(
    (value, transformer) => transformer.from(value),
    revive(column, valueOf(column, row[column.index])),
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

function revive(column: Column, value: Json): unknown {
  if (column.kind !== 'instant' && column.kind !== 'binary') return value;
  if (Array.isArray(value)) return value.map((element) => revive(column, element));
  if (typeof value !== 'string') return value;
  return column.kind === 'instant' ? new Date(value) : Buffer.from(value, 'base64');
}
