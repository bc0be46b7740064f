import { Matches } from 'class-validator';
import type { ColumnOptions } from 'typeorm';

export const CURRENCIES = ['EUR', 'USD', 'GBP'] as const;
export type Currency = (typeof CURRENCIES)[number];

/** A string with two decimals, as "89.50". Arithmetic is done in cents, and never in floats. */
export type Amount = string;

/**
 * Room for a year of nights at the highest price. SQLite hands back a double, which keeps 15
 * digits, so the 13 of this column come back exactly.
 */
export const MONEY_COLUMN = {
  type: 'decimal',
  precision: 13,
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

export function toCents(amount: Amount): bigint {
  const [whole, fraction = ''] = amount.split('.');
  return BigInt(`${whole}${fraction.padEnd(2, '0')}`);
}

export function fromCents(cents: bigint): Amount {
  if (cents < 0n) return `-${fromCents(-cents)}`;
  return `${cents / 100n}.${String(cents % 100n).padStart(2, '0')}`;
}
