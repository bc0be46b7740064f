import { AuditQueryError } from '../history/audit-query.error.js';
import { RevertConflictError, RevertRefusedError } from '../revert/errors.js';

/** A request that is answered with a status of 400 or more, and with the cause. */
export class HttpRefusal extends Error {
  constructor(
    readonly status: number,
    message: string,
    readonly details: object = {},
  ) {
    super(message);
  }
}

export function badParameter(parameter: string, problem: string): HttpRefusal {
  return new HttpRefusal(400, `"${parameter}" ${problem}`, { parameter });
}

/** The names that `AuditQuery` has for what the routes name otherwise. */
const PARAMETERS: Record<string, string> = { entity: 'entityType', id: 'entityId' };

/** Nothing for an error that is not the caller's to know about. */
export function refusalFor(error: unknown): HttpRefusal | undefined {
  if (error instanceof HttpRefusal) return error;
  if (error instanceof AuditQueryError) {
    const { parameter, message } = error;
    return badParameter(PARAMETERS[parameter] ?? parameter, message.replace(`"${parameter}" `, ''));
  }
  if (error instanceof RevertConflictError) {
    return new HttpRefusal(409, error.message, {
      fields: error.fields,
      conflicts: error.conflicts,
    });
  }
  if (error instanceof RevertRefusedError) {
    const { reason, message } = error;
    return new HttpRefusal(reason === 'not_found' ? 404 : 422, message, { reason });
  }
  return undefined;
}
