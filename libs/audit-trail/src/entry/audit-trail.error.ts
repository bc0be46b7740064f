/** The library refuses a configuration, a call or a write. The message says what to do. */
export class AuditTrailError extends Error {
  override name = 'AuditTrailError';
}

/** A statement whose effect cannot be known is refused rather than left out of the log. */
export class UncapturableError extends AuditTrailError {
  constructor(form: string, entity: string) {
    super(
      `Cannot audit ${form} (on ${entity}), so it was not run. ` +
        'Write it another way, or run it unrecorded inside AuditContext.withoutAuditing().',
    );
  }
}
