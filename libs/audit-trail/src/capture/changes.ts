import type { Link } from '../dialects/link.js';
import type { Json } from '../entry/json.js';
import type { RelationMetadata, RowChange } from '../tables/table.js';
import type { Transaction } from './transaction.js';

/** What one call did to an entity. If only its collections changed, both rows are the same. */
export interface EntityChange extends RowChange {
  /** By the relation's property path. Missing if none has changed. */
  collections?: Map<string, MemberChange>;
  /** The table that was written, if the application had pointed the entity away from its own. */
  tablePath?: string;
}

export interface MemberChange {
  added: Json[];
  removed: Json[];
  /** The write was made through this side's collection. */
  isClaimed: boolean;
}

/** Takes the changes that are made in one scope, such as a request. */
export interface Observer {
  /** Neighbouring statements of one call are taken together if their scope is the same. */
  readonly scope: unknown;
  /** Runs in the transaction of the changes. By throwing, it keeps them from being committed. */
  record(changes: EntityChange[], link: Link, transaction: Transaction): Promise<void>;
}

/** A write is being made through this collection. */
export interface Claim {
  relation: RelationMetadata;
  /** The parent's id. A new parent has it only once it is inserted. */
  parent(): unknown;
}

/** What one statement did. */
export interface Batch {
  observer: Observer;
  claims: readonly Claim[];
  paths: Link['paths'];
  /** The changes of one step happen at once; a later step may change the same rows again. */
  steps: RowChange[][];
}
