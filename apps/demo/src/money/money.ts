import { Matches } from 'class-validator';
import type { ColumnOptions } from 'typeorm';

/**
 * An amount is a string with two decimals, on every database. SQLite hands back a double, which
 * keeps 15 digits, so the ten of this column come back exactly.
 */
export const MONEY_COLUMN = {
  type: 'decimal',
  precision: 10,
  scale: 2,
  transformer: {
    to: (amount: unknown) => amount,
    from: (stored: unknown) => (typeof stored === 'number' ? stored.toFixed(2) : stored),
  },
} satisfies ColumnOptions;

/** An amount that `MONEY_COLUMN` stores without rounding. A JSON number may be inexact already. */
export function IsMoney(): PropertyDecorator {
  return Matches(/^\d{1,8}(\.\d{1,2})?$/, {
    message: '$property must be a string from "0" to "99999999.99", with at most two decimals',
  });
}
