import { QueryFailedError } from 'typeorm';
import type { Dialect } from '../database/dialect.js';
import { describeTaken, RevertRefusedError } from './errors.js';
import type { RevertConflict } from './result.js';

/** The SQLSTATE classes of a value that does not fit its column, or would be cut to fit. */
const UNFIT_VALUE = /^(22|01)/;

/** Whether the database rejected the data, because of a constraint or a column's type. */
export function isViolation(error: unknown, dialect: Dialect): error is QueryFailedError {
  if (!(error instanceof QueryFailedError)) return false;
  const { code = '', sqlState = code } = error as { code?: string; sqlState?: string };
  return dialect.errors.isViolation(error) || UNFIT_VALUE.test(sqlState);
}

/** Omits the original error, whose details quote the row, and MariaDB's duplicate value. */
export function refusalOf(
  { message }: QueryFailedError,
  subject: string,
  taken: RevertConflict[] = [],
): RevertRefusedError {
  const cause = message.replace(/entry '[^]*' for/, 'entry for');
  const advice =
    taken.length > 0 ? `. ${taken.map(describeTaken).join(' ')} Change that row first.` : '';
  return new RevertRefusedError(
    'invalid',
    `a constraint of the database refuses ${subject}: ${cause}${advice}`,
    taken,
  );
}
