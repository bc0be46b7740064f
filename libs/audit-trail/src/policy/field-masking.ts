import type { Json } from '../entry/json.js';
import type { Kind } from '../metadata/column.js';
import type { Row } from '../metadata/table.js';
import { valueOf } from '../metadata/values.js';
import { DEFAULT_MASK } from './auditable.decorator.js';
import type { Field } from './field.js';
import type { Secrets } from './secrets.js';

/** Recorded as text, but not worth searching. */
const SHAPELESS = new Set<Kind>(['instant', 'decimal', 'bigint', 'enum']);
/** The commas of a `simple-array`, without those between the parameters of an Argon2 hash. */
export const LIST_SEPARATOR = /,(?![a-z]=\d)/;

/**
 * A field's value as it may be shown, in an entry or anywhere else. Without a secret in it, it comes
 * back as the same object. `rows` are the versions of the row that are shown together: a secret name
 * in any of them masks the value.
 */
export function maskedValueOf(
  field: Field,
  value: Json,
  rows: (Row | undefined)[],
  secrets: Secrets,
): Json {
  if (value === null) return null;
  if (field.mask) return field.mask;
  if (!field.isSearched) return secrets.maskKeys(value);
  if (typeof value !== 'boolean' && isNamedSecret(field, rows, secrets)) return DEFAULT_MASK;

  const [column] = field.columns.values();
  if (typeof value === 'string' && column && SHAPELESS.has(column.kind)) return value;
  if (column?.kind === 'binary' && typeof value === 'string') return secrets.maskBytes(value);
  if (column?.kind === 'list' && Array.isArray(value)) return maskList(value as string[], secrets);
  return secrets.mask(value);
}

/** Whether another column says that this one holds a secret, as `key` does in a table of settings. */
function isNamedSecret(field: Field, rows: (Row | undefined)[], secrets: Secrets): boolean {
  return field.nameColumns.some((column) =>
    rows.some(
      (row) =>
        row && secrets.namesSecret(valueOf(column, row[column.index]), field.property.propertyPath),
    ),
  );
}

/** A `simple-array` is cut at each comma, also within a hash, which is joined again here. */
function maskList(items: string[], secrets: Secrets): Json {
  const whole = items.join(',').split(LIST_SEPARATOR);
  const masked = secrets.mask(whole);
  return masked === whole ? items : masked;
}
