import { fingerprint, latestRowOf, type Row } from '../../../metadata/table.js';
import { toRecord, type EntryRecord } from '../../../store/entry-record.js';
import type { CapturedChange, EntryContexts } from '../../changes.js';
import type { EntryNote, RowNote } from '../journal-notes.js';
import type { JournalRow } from '../journal.js';
import { isOperation } from '../statement-context.js';
import { soughtKey, type Lookups } from './journaled-rows.js';
import { rowChangesOf, type Step } from './row-changes.js';
import type { RowDecoder } from './row-decoder.js';

/** The journal rows of one statement or operation, decoded and sorted by kind. */
export class Group {
  readonly entries: EntryRecord[] = [];
  readonly contexts: EntryContexts = {};
  readonly lookups: Record<'referenced' | 'links', Lookups> = {
    referenced: new Map(),
    links: new Map(),
  };
  private readonly steps: Step[] = [];
  private readonly moved = new Set<string>();
  private readonly notes: { noted: CapturedChange; sameSecrets: Set<string> }[] = [];

  constructor(
    private readonly decoder: RowDecoder,
    private readonly transactionId: string,
  ) {}

  /** Throws if the row cannot be read, and is then as it was. */
  add(row: JournalRow): void {
    const { decoder } = this;
    const details = <T>() => JSON.parse(row.details ?? '') as T;
    switch (row.kind) {
      case 'insert':
      case 'update':
      case 'delete':
      case 'truncate':
      case 'unchanged': {
        const change = row.kind === 'unchanged' ? undefined : decoder.changeOf(row);
        return void this.steps.push({ change, from: row.old_tuple, to: row.new_tuple, row });
      }
      case 'move':
        return void this.moved.add(String(row.old_tuple));
      case 'referenced':
      case 'links':
        return this.addLookup(
          this.lookups[row.kind],
          row,
          soughtKey(...details<[string[], Row]>()),
        );
      case 'row': {
        const { entityTable, collections, sameSecrets } = details<RowNote>();
        const unchanged = decoder.unchangedOf(row);
        const noted = { ...unchanged, entityTable, collections: new Map(collections) };
        return void this.notes.push({ noted, sameSecrets: new Set(sameSecrets) });
      }
      case 'contexts':
        return void Object.assign(this.contexts, details<EntryContexts>());
      case 'entry': {
        const { entry, inexact } = details<EntryNote>();
        const occurredAt = new Date(entry.occurredAt);
        const { transactionId } = this;
        return void this.entries.push(toRecord({ ...entry, occurredAt, transactionId }, inexact));
      }
      default:
        throw new Error(`Its kind, ${String(row.kind)}, is unknown.`);
    }
  }

  /** An operation of the application's has one change for each row, as under statement capture. */
  get isMerged(): boolean {
    return isOperation(this.steps[0]?.row.context ?? null);
  }

  rowChanges(): CapturedChange[] {
    const changes = rowChangesOf(this.steps, this.moved, this.isMerged);
    if (this.notes.length === 0) return changes;

    const identityOf = (change: CapturedChange) =>
      `${change.table.path} ${change.entityTable} ${fingerprint(latestRowOf(change), change.table.key)}`;
    const byIdentity = new Map(changes.map((change) => [identityOf(change), change]));
    for (const { noted, sameSecrets } of this.notes) {
      const changed = byIdentity.get(identityOf(noted));
      if (!changed) {
        changes.push(noted);
        continue;
      }
      const redactions = [...(changed.redactions ?? [])].map(
        ([column, each]) =>
          [column, sameSecrets.has(column.name) ? { ...each, differs: false } : each] as const,
      );
      Object.assign(changed, { collections: noted.collections, redactions: new Map(redactions) });
    }
    return changes;
  }

  private addLookup(lookups: Lookups, row: JournalRow, sought: string): void {
    const table = this.decoder.tableOf(row);
    const found = row.new_row === null ? [] : [this.decoder.unchangedOf(row)];
    const known = lookups.get(table) ?? new Map<string, CapturedChange[]>();
    const rows = known.get(sought) ?? [];
    rows.push(...found);
    lookups.set(table, known.set(sought, rows));
  }
}
