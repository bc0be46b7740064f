/** The library refuses a configuration, a call or a write. The message says what to do. */
export class AuditTrailError extends Error {
  override name = 'AuditTrailError';
}

export const TRIGGER_CAPTURE =
  "Only trigger capture can record that: on PostgreSQL, set capture: 'triggers'.";

/** A statement whose effect cannot be known is refused rather than left out of the log. */
export class UncapturableError extends AuditTrailError {
  constructor(form: string, entity: string, reason = '') {
    super(
      `Cannot audit ${form} (on ${entity}), so it was not run. ${reason && `${reason} `}` +
        'Write it another way, or run it unrecorded inside AuditContext.withoutAuditing().',
    );
  }
}

/** @param form Ends with the rows that the role cannot see, as in "a delete that reaches rows". */
export function hiddenRows(form: string, entity: string): UncapturableError {
  return new UncapturableError(`${form} that row-level security hides`, entity, TRIGGER_CAPTURE);
}

/** A write by primary key matched more rows than keys. Its transaction must be rolled back. */
export function keyNotUnique(entity: string): AuditTrailError {
  return new AuditTrailError(
    `Several rows of ${entity} have the same primary key, so their changes cannot be told apart. ` +
      'Declare a key that is unique in the table, or write inside AuditContext.withoutAuditing().',
  );
}

/** Advice to append to a permission error that capture's own read of the row may have caused. */
export function deniedReadAdvice(lacking: 'policy' | 'grant', entity: string): string {
  const remedy =
    lacking === 'grant' ? ', or mark the columns that it must not read @AuditIgnore()' : '';
  return (
    `. If the role may write this but not read it: ${TRIGGER_CAPTURE} ` +
    `Give the role a SELECT ${lacking} on ${entity}${remedy}.`
  );
}
