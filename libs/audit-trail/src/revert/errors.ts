import { AuditTrailError } from '../errors/audit-trail.error.js';
import type { RevertConflict } from './result.js';

const SHOWN_CONFLICTS = 10;

/** Something has changed since the entries that were to be reverted. Nothing was written. */
export class RevertConflictError extends AuditTrailError {
  override name = 'RevertConflictError';
  /** The names of the fields in `conflicts`, each once. */
  readonly fields: string[];

  constructor(
    readonly conflicts: RevertConflict[],
    advice = 'Revert the later changes first, or pass { force: true } to overwrite them.',
  ) {
    const locations = conflicts
      .slice(0, SHOWN_CONFLICTS)
      .map(({ entityType, entityId, field }) => `${field} of ${entityType} ${entityId}`);
    const more =
      conflicts.length > SHOWN_CONFLICTS ? ` and ${conflicts.length - SHOWN_CONFLICTS} more` : '';
    super(`Cannot revert: ${locations.join(', ')}${more} changed since. ${advice}`);
    this.fields = [...new Set(conflicts.map(({ field }) => field))];
  }
}

/** A revert that cannot be made, with or without `force`. Nothing was written. */
export class RevertRefusedError extends AuditTrailError {
  override name = 'RevertRefusedError';

  constructor(
    /** An HTTP layer would answer 404 to `not_found`, and 422 to the others. */
    readonly reason: 'not_found' | 'not_revertible' | 'unaudited' | 'invalid',
    problem: string,
  ) {
    super(`Cannot revert: ${problem}`);
  }
}
