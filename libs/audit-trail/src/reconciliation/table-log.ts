import type { SqlConnection } from '../database/sql-connection.js';
import { fieldsWith, recordedValueOf } from '../history/entry-values.js';
import type { Policy } from '../policy/policy.js';
import type { Filter } from '../store/entry-filter.js';
import type { StoredEntry } from '../store/entry-store.js';
import { idBefore, type KeyChanges } from './key-changes.js';
import type { LoggedRow } from './logged-row.js';
import type { ReconciliationSource } from './reconciliation-source.js';
import { writesOf, type Target } from './targets.js';

const ENTRIES_PER_READ = 1000;

/** One reading of the log. */
export interface LogReading {
  connection: SqlConnection;
  /** Entries older than this may have been purged. */
  purgedBefore: Date | null;
  /** Says why an entry cannot be trusted. Without it, signatures are not checked. */
  screen?: (found: StoredEntry) => Promise<string | undefined>;
  /** Leaves out the entries of this transaction. */
  ownTransactionId?: string;
}

/** A row to fill from the entries that precede `end`, or from all. */
interface Request {
  row: LoggedRow;
  end?: bigint;
}

/** Reads what the log says about the rows of one table. It never holds more than a page of entries. */
export class TableLog {
  private readonly filters: Filter[];
  private readonly policies: Map<string | null, Policy>;

  constructor(
    private readonly source: ReconciliationSource,
    private readonly target: Target,
    private readonly keyChanges: KeyChanges,
  ) {
    const { policies, entityTable } = target;
    const tables = [...new Set([entityTable, null])].map((each) => [{ entityTable: each }]);
    this.filters = [...writesOf(policies), { anyOf: tables }];
    this.policies = new Map(
      policies.flatMap((policy) => policy.storedNames.map((name) => [name, policy])),
    );
  }

  /** The next ids that have entries of this `entityType`, in the log's order of ids. */
  idsAfter(connection: SqlConnection, name: string, after?: string): Promise<string[]> {
    const { entityTable } = this.target;
    // For the usual table the index alone answers, and the ids of other tables drop out later.
    const filters: Filter[] = [{ column: 'entity_type', values: [name] }];
    if (entityTable !== null) filters.push({ entityTable });
    return this.source.store.entityIds(filters, { after, limit: ENTRIES_PER_READ }, connection);
  }

  /** Gives each row its entries, also those under the ids that it had before. */
  async fill(rows: LoggedRow[], reading: LogReading): Promise<void> {
    await this.fillUpTo(
      rows.map((row) => ({ row })),
      reading,
    );
  }

  private async fillUpTo(requests: Request[], reading: LogReading): Promise<void> {
    const byId = new Map<string | null, Request[]>();
    for (const request of requests) {
      if (!byId.get(request.row.id)?.push(request)) byId.set(request.row.id, [request]);
    }
    for await (const entries of this.pagesOf([...byId.keys()] as string[], reading.connection)) {
      for (const found of entries) {
        if (found.entry.transactionId === reading.ownTransactionId) continue;
        const flaw = reading.screen && (await reading.screen(found));
        for (const { row, end } of byId.get(found.entry.entityId) ?? []) {
          if (end !== undefined && found.seq >= end) continue;
          this.add(row, found, reading.purgedBefore);
          row.isTampered ||= !!flaw;
        }
      }
    }
    for (const { row, end } of requests) this.releaseBefore(row, end);

    const moved = requests.flatMap(({ row: heir }) => {
      const row = heir.predecessor();
      return row ? [{ heir, row, end: heir.start?.seq }] : [];
    });
    if (moved.length > 0) await this.fillUpTo(moved, reading);
    for (const { heir, row } of moved) heir.inherit(row);
  }

  private add(row: LoggedRow, found: StoredEntry, purgedBefore: Date | null): void {
    const { seq, entry } = found;
    const policy = this.policies.get(entry.entityType) as Policy;
    if (found.row.entity_table === null && this.target.entityTable !== null)
      return this.addUnnamed(row, found);
    this.releaseBefore(row, seq);
    this.noteNamedSecrets(row, found, policy);

    // A purge keeps an old entry that is undelivered, but may have deleted later ones. Its horizon
    // is up to a millisecond after the purge itself.
    if (purgedBefore && +entry.occurredAt < +purgedBefore - 1) {
      row.count(found);
      return row.reset('unknown');
    }
    row.add(found, policy, idBefore(policy, found));
    if (entry.action === 'create') row.isAmbiguous = false;
    row.isAmbiguous ||= this.target.mayBeElsewhere(entry.tenantId, seq);
    if (this.isNoLongerAudited(row, policy)) row.reset('gone');
  }

  /** A tenant's entry of format 1 may be about this row. That is no value, but the row is not unknown. */
  private addUnnamed(row: LoggedRow, found: StoredEntry): void {
    const { tenants } = this.target;
    const { tenantId, action } = found.entry;
    const mayBeOwn = tenantId !== null && (tenants.length === 0 || tenants.includes(tenantId));
    if (!mayBeOwn || row.policy) return;
    row.count(found);
    row.reset(action === 'delete' ? 'unknown' : 'alive');
  }

  private releaseBefore(row: LoggedRow, end: bigint | undefined): void {
    const release = this.keyChanges.lastReleaseOf(row.id);
    if (release && release.seq > row.lastSeq && (end === undefined || release.seq < end))
      row.release(release);
  }

  /** A setting that was renamed may still hold its secret. */
  private noteNamedSecrets(row: LoggedRow, found: StoredEntry, policy: Policy): void {
    for (const { name, nameColumns, property } of policy.fields) {
      if (nameColumns.length === 0) continue;
      const isNamed = fieldsWith(policy, nameColumns)
        .flatMap((naming) => [
          recordedValueOf(found, naming.name, 'old'),
          recordedValueOf(found, naming.name, 'new'),
        ])
        .some(({ value }) => this.source.secrets.namesSecret(value, property.propertyPath));
      if (isNamed) row.namedSecrets.add(name);
    }
  }

  /** Under single-table inheritance, a row may turn into an entity that is not audited. */
  private isNoLongerAudited({ values }: LoggedRow, { metadata, table }: Policy): boolean {
    const column = metadata.discriminatorColumn;
    const type = column && values.get(column.propertyPath);
    if (!column || !type || type.inexactReason) return false;
    const cells = table.columns.map(({ name }) =>
      name === column.databaseName ? `${type.value as string | number}` : null,
    );
    return !this.source.catalog.policyFor(table, cells);
  }

  /** The entries of these ids. Those of one id are in order, however many it has. */
  private async *pagesOf(ids: string[], connection: SqlConnection): AsyncIterable<StoredEntry[]> {
    const { store } = this.source;
    const limit = ENTRIES_PER_READ;
    for (let remaining = ids, count = ids.length; remaining.length > 0;) {
      const some = remaining.slice(0, count);
      let page = await store.findByEntityIds(some, this.filters, limit, connection);
      yield page;
      const done = new Set(page.length < limit ? some : page.map(({ entry }) => entry.entityId));
      // The database sorts all entries of the ids, so ask for about as many as fill a page.
      count = page.length < limit ? count * 2 : done.size;
      remaining = remaining.filter((id) => !done.has(id));

      while (page.length === limit) {
        const { seq: after, entry } = page[limit - 1] as StoredEntry;
        const window = { order: 'oldestFirst', after, limit } as const;
        const id: Filter = { column: 'entity_id', values: [entry.entityId ?? ''] };
        page = await store.find([id, ...this.filters], window, connection);
        yield page;
      }
    }
  }
}
