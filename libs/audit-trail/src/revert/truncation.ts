import type { Json } from '../entry/json.js';
import type { Column } from '../metadata/column.js';
import { holds } from '../metadata/recorded.js';
import type { Row } from '../metadata/table.js';
import { valueOf } from '../metadata/values.js';
import { RevertRefusedError } from './errors.js';
import { labelOf, type RowPlan } from './plan.js';

const INTEGER_BOUNDS = [8n, 16n, 24n, 32n, 64n]
  .flatMap((bits) => [0n, 2n ** bits - 1n, -(2n ** (bits - 1n)), 2n ** (bits - 1n) - 1n])
  .map(String);

/** Outside strict mode, MariaDB truncates a value that does not fit instead of refusing it. */
export function refuseTruncation(plan: RowPlan, row: Row): void {
  for (const [column, value] of plan.values) {
    if (
      holds(row, column, value) ||
      !wasTruncated(column, value, valueOf(column, row[column.index]))
    )
      continue;
    throw new RevertRefusedError(
      'invalid',
      `the old value of ${column.metadata.propertyPath} of ${labelOf(plan)} no longer fits its ` +
        'column. Widen the column, or set the value by hand.',
    );
  }
}

/** Tells truncation from a value that a trigger has changed, which is no reason to refuse. */
function wasTruncated(column: Column, wanted: Json, stored: Json): boolean {
  if (wanted === null) return !column.metadata.isNullable;
  if (typeof wanted === 'object' || typeof stored === 'object') return false;
  const [whole, kept] = [String(wanted), String(stored)];
  if (column.kind === 'integer' || column.kind === 'bigint') return INTEGER_BOUNDS.includes(kept);
  if (column.kind === 'decimal') return /^-?[9.]+$/.test(kept);
  return whole.trimEnd().length > kept.length && whole.startsWith(kept);
}
