import { isDeepStrictEqual } from 'node:util';
import type { ColumnMetadata } from '../metadata/column.js';
import { propertyValueOf, storedValueOf } from '../metadata/properties.js';
import type { Row } from '../metadata/table.js';
import type { Field } from './field.js';

export function mayBeStoredAnew({ mask, property, columns }: Field): boolean {
  return !!mask && !!property.transformer && columns.size === 1;
}

/** A cipher with a random nonce stores other bytes for the same secret, which is no change. */
export function isSameSecret(field: Field, before: Row, after: Row): boolean {
  const { property } = field;
  const [column] = field.columns.values();
  if (!column || !mayBeStoredAnew(field)) return false;
  try {
    const [old, current] = [before, after].map((row) => propertyValueOf(property, column, row));
    // Objects with private state always compare as equal, as do null results of a transformer.
    const isComparable = old !== null && old !== undefined && !isOpaque(old);
    if (!isComparable || !isDeepStrictEqual(old, current)) return false;
    return typeof old !== 'string' || survivesRoundTrip(property, `1${old}1`);
  } catch {
    return false;
  }
}

/** False for a lossy transformer, such as one that returns a placeholder or a card's last digits. */
function survivesRoundTrip(property: ColumnMetadata, text: string): boolean {
  const read = [property.transformer ?? []]
    .flat()
    .reduceRight<unknown>(
      (value, transformer) => transformer.from(value),
      storedValueOf(property, text),
    );
  return read === text;
}

function isOpaque(value: unknown): boolean {
  return (
    typeof value === 'object' && !(value instanceof Date) && Object.keys(value ?? {}).length === 0
  );
}
