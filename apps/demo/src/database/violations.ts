import { QueryFailedError } from 'typeorm';

// Only a constraint can settle a race between two writers, so its error is the check.

export function isUniqueViolation(error: unknown): boolean {
  return hasCode(error, ['23505', 'ER_DUP_ENTRY', 'SQLITE_CONSTRAINT_UNIQUE']);
}

/** Of a delete: other rows still point at the row. */
export function isForeignKeyViolation(error: unknown): boolean {
  return hasCode(error, ['23503', 'ER_ROW_IS_REFERENCED_2', 'SQLITE_CONSTRAINT_FOREIGNKEY']);
}

function hasCode(error: unknown, codes: string[]): boolean {
  if (!(error instanceof QueryFailedError)) return false;
  return codes.includes((error.driverError as NodeJS.ErrnoException).code ?? '');
}
