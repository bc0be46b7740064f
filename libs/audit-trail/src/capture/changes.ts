import type { SqlConnection } from '../database/sql-connection.js';
import type { Json } from '../entry/json.js';
import type { RelationMetadata, RowChange } from '../metadata/table.js';
import type { Transaction } from '../transactions/transaction.js';

/** What one operation did to an entity. If only its collections changed, both rows are the same. */
export interface CapturedChange extends RowChange {
  /** By the relation's property path. Missing if none has changed. */
  collections?: Map<string, MemberChange>;
  /** The row's table, if a `search_path` or a changed `tablePath` led to another than the usual one. */
  entityTable?: string;
}

export interface MemberChange {
  added: Json[];
  removed: Json[];
  /** The write was made through this side's collection. */
  isWrittenThrough: boolean;
}

/** Takes the changes that are made in one scope, such as a request. */
export interface ChangeRecorder {
  /** Consecutive statements of one operation are merged if their scope is the same. */
  readonly scope: unknown;
  /** Runs in the transaction of the changes. By throwing, it keeps them from being committed. */
  record(
    changes: CapturedChange[],
    connection: SqlConnection,
    transaction: Transaction,
  ): Promise<void>;
}

/** A write is being made through this collection. */
export interface CollectionWrite {
  relation: RelationMetadata;
  /** The parent's id. A new parent has it only once it is inserted. */
  parent(): unknown;
}

/** What one statement did. */
export interface StatementChanges {
  recorder: ChangeRecorder;
  collectionWrites: readonly CollectionWrite[];
  paths: SqlConnection['paths'];
  /** The changes of one step happen at once; a later step may change the same rows again. */
  steps: RowChange[][];
}
