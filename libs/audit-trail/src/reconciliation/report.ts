export const MAX_DIFFERENCES = 1000;
export const MAX_EXAMPLES = 10;

/** A row that is not what the log says. It holds no values, so it can be sent anywhere. */
export interface RowDifference {
  entityType: string;
  entityId: string;
  /** Set only if the row is not in its entity's usual table. */
  entityTable?: string;
  /** An `unrecorded` row is in the table, while the log knows nothing of it or has it as deleted. */
  kind: 'changed' | 'deleted' | 'unrecorded';
  /** The fields and collections that have changed. Empty for the other kinds. */
  fields: string[];
}

/** Why rows or fields could not be compared with the log. */
export type UncheckedReason =
  | 'masked'
  | 'ignored'
  | 'shortened'
  | 'erased'
  | 'purged'
  | 'no_baseline'
  | 'voter'
  | 'action'
  | 'hidden'
  | 'ambiguous'
  | 'too_large'
  | 'no_table'
  | 'busy'
  | 'tampered';

/** The rows of one entity and table that could not be checked, wholly or in part, for one reason. */
export interface UncheckedRows {
  entityType: string;
  /** Set only if that is not the entity's usual table. */
  entityTable?: string;
  reason: UncheckedReason;
  rows: number;
  /** The fields and collections that are affected in any of the rows. Empty for whole rows. */
  fields: string[];
  /** The ids of the first 10. */
  entityIds: string[];
}

/** The result of `AuditIntegrity.reconcile()`. */
export interface ReconciliationReport {
  /** No difference was found. Recording the differences does not make this true. */
  ok: boolean;
  /** How many rows were read from the tables. */
  checked: number;
  /** How many differences of each kind there are. */
  found: Record<RowDifference['kind'], number>;
  /** The first 1,000. */
  differences: RowDifference[];
  /** How many entries were written. */
  recorded: number;
  unchecked: UncheckedRows[];
}
