import type { Attribution } from '../context/attributor.js';
import type { SqlConnection } from '../database/sql-connection.js';
import type { AuditSource } from '../entry/audit-entry.js';
import type { Json } from '../entry/json.js';
import type { Column } from '../metadata/column.js';
import type { RelationMetadata, RowChange } from '../metadata/table.js';
import type { EntryRecord } from '../store/entry-record.js';
import type { Transaction } from '../transactions/transaction.js';

/** What one operation did to an entity. If only its collections changed, both rows are the same. */
export interface CapturedChange extends RowChange {
  /** By the relation's property path. Missing if none has changed. */
  collections?: Map<string, MemberChange>;
  /** The row's table, if a `search_path` or a changed `tablePath` led to another than the usual one. */
  entityTable?: string;
  /** The columns whose cells are not the stored values, since those must not reach the journal. */
  redactions?: ReadonlyMap<Column, Redaction>;
}

/**
 * A `masked` cell has its secrets replaced. A `withheld` one is null in place of a value. Of a
 * `missing` one, which is null too, nothing is known.
 */
export type CellState = 'exact' | 'masked' | 'withheld' | 'missing';

export interface Redaction {
  before: CellState;
  after: CellState;
  /** The stored values differ. */
  differs: boolean;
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
  /** The clock's time when the write began, before any of its stamps. */
  readonly startedAt: number;
  /** Runs in the transaction of the changes. By throwing, it keeps them from being committed. */
  record(
    changes: CapturedChange[],
    connection: SqlConnection,
    transaction: Transaction,
  ): Promise<void>;
  /** Runs work in `scope`, from any other. */
  resume<T>(work: () => T): T;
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

/** What to add to the `context` of single entries, by `entryKey()`. */
export type EntryContexts = Record<string, Record<string, unknown>>;

export function entryKey(entityType: string | undefined, entityId: string | null): string {
  return `${entityType} ${entityId}`;
}

/** Under trigger capture, takes what the application knows and no trigger sees, in the order of the changes. */
export interface JournalNotes {
  /** Of these changes, only what the triggers cannot tell is kept, such as one-to-many collections. */
  addTo(
    changes: CapturedChange[],
    contexts: EntryContexts,
    connection: SqlConnection,
  ): Promise<void>;
  /** Entries that stand for no change, such as `AuditLogger`'s. */
  addEntries(records: EntryRecord[], connection: SqlConnection): Promise<void>;
}

/** Who made some journaled changes, and when. */
export interface Origin {
  source: AuditSource;
  attribution: Attribution;
  transactionId: string;
  /** When the statements began and ended, in milliseconds since 1970. */
  start: number;
  end: number;
  contexts: EntryContexts;
  /** False where voters and contributors keep causing changes, to end that. */
  asksExtensions: boolean;
}

/** Runs the part of composing that calls the application's code, if there is such a part. */
export type Around = <T>(work: () => Promise<T>) => Promise<T>;

/** Makes the entries of changes that have committed already. */
export interface JournalRecorder {
  /** The entries of one batch are composed in their order, and then written together. */
  newBatch(): {
    compose(changes: CapturedChange[], origin: Origin, around: Around): Promise<EntryRecord[]>;
  };
  write(records: EntryRecord[], connection: SqlConnection, transaction: Transaction): Promise<void>;
}
