import { AuditQueryError } from '../history/audit-query.error.js';
import { InputError } from '../input/input.error.js';
import { RevertConflictError, RevertRefusedError } from '../revert/errors.js';

/** An error that the routes answer themselves, with this status and message. */
export class HttpError extends Error {
  constructor(
    readonly status: number,
    message: string,
    readonly details: object = {},
  ) {
    super(message);
  }
}

export function badParameter(parameter: string, problem: string): HttpError {
  return new HttpError(400, `"${parameter}" ${problem}`, { parameter });
}

/** Maps the parameter names of `AuditQuery` to those of the routes. */
const PARAMETERS: Record<string, string> = { entity: 'entityType', id: 'entityId', search: 'q' };

/** Returns undefined for an error whose details the caller must not see. */
export function toHttpError(error: unknown): HttpError | undefined {
  if (error instanceof HttpError) return error;
  if (error instanceof InputError) {
    return badParameter(error.parameter, `is refused. ${error.message}`);
  }
  if (error instanceof AuditQueryError) {
    const { parameter, message } = error;
    return badParameter(PARAMETERS[parameter] ?? parameter, message.replace(`"${parameter}" `, ''));
  }
  if (error instanceof RevertConflictError) {
    return new HttpError(409, error.message, {
      fields: error.fields,
      conflicts: error.conflicts,
    });
  }
  if (error instanceof RevertRefusedError) {
    const { reason, message, conflicts } = error;
    const details = { reason, ...(conflicts.length > 0 && { conflicts }) };
    return new HttpError(reason === 'not_found' ? 404 : 422, message, details);
  }
  return undefined;
}
