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
  /** The row's label in the reverted entry, if that has one. */
  entityLabel?: string;
  expected: Json;
  actual: Json;
  /** The row that has taken this unique value or this id. Left out if it is another tenant's. */
  takenBy?: { entityType: string; entityId: string; entityLabel: string | null };
}

/** A row that went with a deleted one, or lost its reference or its link to one. */
export interface RelatedRow {
  /** The entry that recorded the loss. */
  entryId: string;
  entityType: string;
  entityId: string;
  entityLabel: string | null;
  /** The fields and collections that no longer point at a deleted row. Left out if the row itself went. */
  fields?: string[];
}

/** What a revert did, or in a dry run would do. */
export interface RevertResult {
  /** False after a dry run, and if there was nothing to change. */
  applied: boolean;
  /** One for each changed row, as its entry has it. Includes cascades, rollups and stamps. Only `withLabels` adds `entityLabel`. */
  changes: Pick<AuditEntry, 'action' | 'entityType' | 'entityId' | 'entityLabel' | 'changes'>[];
  skipped: SkippedField[];
  /** What went with a deleted row and stays missing, if anything does. `withRelated` brings it back. */
  related?: RelatedRow[];
}

/** A deleted or soft-deleted row that went with no other. */
export interface Deletion {
  /** Revert it `withRelated` to restore the row. */
  entry: AuditEntry;
  /** The row itself has been restored, and only `related` is missing. */
  isBack: boolean;
  /** How many rows of each entity went with it or lost their link to it, and are still missing. */
  related: { entityType: string; deleted: number; unlinked: number }[];
}

export interface DeletionPage {
  deletions: Deletion[];
  /** Give it to `listDeleted()` for the next page. Null on the last. */
  nextCursor: string | null;
}
