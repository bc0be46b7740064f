import type { AuditEntry } from '../entry/audit-entry.js';
import type { Json } from '../entry/json.js';

/** A field or collection of one row. */
export interface FieldLocation {
  entityType: string;
  entityId: string;
  field: string;
}

/** A field that a revert leaves as it is. */
export interface SkippedField extends FieldLocation {
  reason: 'masked' | 'shortened' | 'erased' | 'dropped' | 'unrecorded' | 'derived' | 'missing';
}

/** A field that is no longer as the reverted entries left it. */
export interface RevertConflict extends FieldLocation {
  expected: Json;
  actual: Json;
}

/** What a revert did, or in a dry run would do. */
export interface RevertResult {
  /** False after a dry run, and if there was nothing to change. */
  applied: boolean;
  /** One for each changed row, as its entry has it. Includes cascades, rollups and stamps. */
  changes: Pick<AuditEntry, 'action' | 'entityType' | 'entityId' | 'changes'>[];
  skipped: SkippedField[];
}
