/** A query was given a value that it cannot use. An HTTP layer would answer 400. */
export class AuditQueryError extends Error {
  override name = 'AuditQueryError';

  constructor(
    /** What was wrong, such as `cursor`, `limit` or `action`. */
    readonly parameter: string,
    problem: string,
  ) {
    super(`"${parameter}" ${problem}`);
  }
}
