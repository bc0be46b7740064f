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
    super(
      `Cannot revert: ${locations.join(', ')}${more} changed since. ${namesIn(conflicts)}${advice}`,
    );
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
    /** The fields whose old values break a unique key, since other rows have taken them. */
    readonly conflicts: RevertConflict[] = [],
  ) {
    super(`Cannot revert: ${problem}`);
  }
}

/** 'The sku of Product 12 ("Lamp") is taken by Product 31 ("Desk lamp").' */
export function describeTaken(conflict: RevertConflict): string {
  const holder = conflict.takenBy ? nameOf(conflict.takenBy) : 'another row';
  return `The ${conflict.field} of ${nameOf(conflict)} is taken by ${holder}.`;
}

function nameOf(
  row: Pick<RevertConflict, 'entityType' | 'entityId'> & { entityLabel?: string | null },
) {
  const label = row.entityLabel ? ` (${JSON.stringify(row.entityLabel)})` : '';
  return `${row.entityType} ${row.entityId}${label}`;
}

/** Sentences that say what the rows are called, each followed by a space. */
function namesIn(conflicts: RevertConflict[]): string {
  const sentences = conflicts.slice(0, SHOWN_CONFLICTS).map((conflict) => {
    const { entityType, entityId, entityLabel, takenBy } = conflict;
    if (takenBy) return `${describeTaken(conflict)} `;
    return entityLabel ? `${entityType} ${entityId} is ${JSON.stringify(entityLabel)}. ` : '';
  });
  return [...new Set(sentences)].join('');
}
