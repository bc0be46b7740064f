import { AuditTrailError } from '../errors/audit-trail.error.js';

/** Something that a person typed is not understood. The message gives the cause, in whole sentences. */
export class InputError extends AuditTrailError {
  override name = 'InputError';

  constructor(
    /** The filter that is wrong, by its name in the routes. */
    readonly parameter: string,
    message: string,
  ) {
    super(message);
  }
}
