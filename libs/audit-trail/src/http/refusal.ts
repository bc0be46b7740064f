import { AuditQueryError } from '../history/audit-query.error.js';
import { RevertConflictError, RevertRefusedError } from '../history/revert/errors.js';

/** A request that is answered with a status of 400 or more, and with the cause. */
export class Refusal extends Error {
  constructor(
    readonly status: number,
    message: string,
    readonly details: object = {},
  ) {
    super(message);
  }
}

export function badParameter(parameter: string, problem: string): Refusal {
  return new Refusal(400, `"${parameter}" ${problem}`, { parameter });
}

/** The names that `AuditQuery` has for what the routes name otherwise. */
const PARAMETERS: Record<string, string> = { entity: 'entityType', id: 'entityId' };

/** Nothing for an error that is not the caller's to know about. */
export function refusalFor(error: unknown): Refusal | undefined {
  if (error instanceof Refusal) return error;
  if (error instanceof AuditQueryError) {
    const { parameter, message } = error;
    return badParameter(PARAMETERS[parameter] ?? parameter, message.replace(`"${parameter}" `, ''));
  }
  if (error instanceof RevertConflictError) {
    return new Refusal(409, error.message, { fields: error.fields, conflicts: error.conflicts });
  }
  if (error instanceof RevertRefusedError) {
    const { reason, message } = error;
    return new Refusal(reason === 'not_found' ? 404 : 422, message, { reason });
  }
  return undefined;
}
