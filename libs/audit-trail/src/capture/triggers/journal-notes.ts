import type { SqlConnection } from '../../database/sql-connection.js';
import type { AuditEntry, InexactFields } from '../../entry/audit-entry.js';
import type { Json } from '../../entry/json.js';
import { latestRowOf, type Row } from '../../metadata/table.js';
import { valueOf } from '../../metadata/values.js';
import type { Catalog } from '../../policy/catalog.js';
import { maskedValueOf } from '../../policy/field-masking.js';
import type { Secrets } from '../../policy/secrets.js';
import { inexactFieldsOf, toEntry, type EntryRecord } from '../../store/entry-record.js';
import type { CapturedChange, EntryContexts, JournalNotes, MemberChange } from '../changes.js';
import type { Journal, Note } from './journal.js';
import type { Layout } from './schema/layouts.js';
import type { TriggerSchema } from './schema/trigger-schema.js';
import { isSameSecret } from '../../policy/same-secret.js';

/** The `details` of a note of the kind `row`: what the application knows of that row's change. */
export interface RowNote {
  entityTable?: string;
  /** The one-to-many collections that were saved through it. */
  collections: [string, MemberChange][];
  /** The masked columns that hold the same secret in other bytes. */
  sameSecrets: string[];
}

/** The `details` of a note of the kind `entry`. */
export interface EntryNote {
  entry: AuditEntry;
  inexact: InexactFields;
}

/** Writes the application's notes to the journal, with no more secrets than a trigger would. */
export class NoteWriter implements JournalNotes {
  constructor(
    private readonly journal: Journal,
    private readonly schema: TriggerSchema,
    private readonly catalog: Catalog,
    private readonly secrets: Secrets,
  ) {}

  addTo(changes: CapturedChange[], contexts: EntryContexts, connection: SqlConnection) {
    const notes = changes.flatMap((change) => this.noteOn(change) ?? []);
    if (Object.keys(contexts).length > 0) {
      const masked = Object.entries(contexts).map(([key, context]) => [
        key,
        this.secrets.toJson(context, (value) => this.catalog.marksOn(value)),
      ]);
      notes.push({ kind: 'contexts', details: JSON.stringify(Object.fromEntries(masked)) });
    }
    return this.journal.add(connection, notes);
  }

  addEntries(records: EntryRecord[], connection: SqlConnection): Promise<void> {
    const notes = records.map(({ row }): Note => {
      const details: EntryNote = { entry: toEntry(row), inexact: inexactFieldsOf(row) };
      return { kind: 'entry', details: JSON.stringify(details) };
    });
    return this.journal.add(connection, notes);
  }

  private noteOn(change: CapturedChange): Note | undefined {
    const { table, entityTable, before, after } = change;
    const row = latestRowOf(change);
    const policy = this.catalog.policyFor(table, row);
    const layout = this.schema.layouts.get(table);
    if (!policy || !layout) return undefined;

    const isOneToMany = (path: string) =>
      table.entities.some((entity) => entity.findRelationWithPropertyPath(path)?.isOneToMany);
    const collections = [...(change.collections ?? [])]
      .filter(([path]) => isOneToMany(path) && policy.collections.has(path))
      .map(([path, members]): [string, MemberChange] => {
        const masked = (ids: Json[]) => ids.map((id) => policy.collections.get(path)?.mask ?? id);
        return [
          path,
          { ...members, added: masked(members.added), removed: masked(members.removed) },
        ];
      });
    const sameSecrets = policy.fields
      .filter((field) => before && after && isSameSecret(field, before, after))
      .flatMap(({ columns }) => [...columns.values()])
      .filter(({ index }) => before?.[index] !== row[index])
      .map(({ name }) => name);
    if (collections.length + sameSecrets.length === 0) return undefined;
    const details = JSON.stringify({ entityTable, collections, sameSecrets } satisfies RowNote);
    return { kind: 'row', layout: layout.text, ...this.withoutSecrets(layout, row), details };
  }

  private withoutSecrets({ columns, withheld, searched }: Layout, row: Row) {
    const redactions: Json[] = [];
    const cells = columns.map((column, at) => {
      const cell = row[column.index] ?? null;
      const [field, value] = [searched.get(column), valueOf(column, cell)];
      const hasSecret = field && maskedValueOf(field, value, [row], this.secrets) !== value;
      if (cell === null || !(hasSecret || withheld.has(column))) return cell;
      redactions.push([at + 1, 'exact', 'withheld', false]);
      return null;
    });
    return { new_row: JSON.stringify(cells), redactions: JSON.stringify(redactions) };
  }
}
