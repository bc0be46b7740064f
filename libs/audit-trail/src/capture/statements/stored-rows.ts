import type { Dialect } from '../../database/dialect.js';
import { unchecked } from '../../database/snapshot-checks.js';
import type { SqlConnection } from '../../database/sql-connection.js';
import { junctionOf } from '../../metadata/relations.js';
import type { Schema } from '../../metadata/schema.js';
import {
  fingerprint,
  latestRowOf,
  type Collection,
  type Reference,
  type Row,
  type RowChange,
} from '../../metadata/table.js';
import type { Transaction } from '../../transactions/transaction.js';
import type { CapturedChange, CollectionWrite } from '../changes.js';
import {
  CollectionTracker,
  hasCollections,
  rowFromReference,
  type RelatedRows,
} from '../collections.js';

/** Reads related rows from their tables, in the transaction of the changes. */
export class StoredRows implements RelatedRows {
  constructor(
    private readonly schema: Schema,
    private readonly dialect: Dialect,
    private readonly connection: SqlConnection,
    private readonly transaction: Transaction,
  ) {}

  /** The changes of entities that these changes of rows amount to. */
  async entityChangesOf(
    rows: RowChange[],
    collectionWrites: readonly CollectionWrite[],
  ): Promise<CapturedChange[]> {
    const changes = rows.some(({ table }) => hasCollections(table))
      ? await new CollectionTracker(this.schema, this, rows, collectionWrites).entityChanges()
      : rows.filter(({ table }) => table.isCaptured);
    return changes.map((change) => {
      const entityTable = this.dialect.tables.ofRow(
        this.connection,
        change.table,
        latestRowOf(change),
      );
      // Assigned in place, as a copy would unpack every row of a large statement.
      return entityTable === null ? change : Object.assign(change, { entityTable });
    });
  }

  async find(through: Reference, tuples: ReadonlyMap<string, Row>) {
    const { dialect, connection } = this;
    const { target, targetColumns } = through;
    const found = new Map<string, CapturedChange>();
    const add = (reference: string, row: Row) =>
      found.set(reference, { table: target, before: row, after: row });
    const missing = () => [...tuples].filter(([reference]) => !found.has(reference));
    const read = (some: Row[], lock: 'none' | 'share') =>
      dialect.rows.find(connection, target, targetColumns, some, lock);

    for (const row of await read([...tuples.values()], 'none'))
      add(fingerprint(row, targetColumns), row);
    // Left over: owners newer than the transaction's snapshot, or equal only by collation.
    for (const [reference, tuple] of missing()) {
      const [row] = await unchecked(dialect, connection, () => read([tuple], 'share'));
      if (row) add(reference, row);
    }
    // If row-level security hides an owner, the junction row has all that its entry needs.
    if (missing().length > 0 && (await dialect.access.hidesRows(connection, target))) {
      const schema = (await dialect.tables.schemas?.query(connection, target)) ?? null;
      for (const [reference, tuple] of missing()) {
        const row = rowFromReference(through, tuple);
        if (row) add(reference, [...row, schema]);
      }
    }
    return found;
  }

  mayPrecedeOwner(collection: Collection): boolean {
    const junction = junctionOf(collection.relation);
    if (!junction) return false;
    return !junction.hasForeignKeys || this.transaction.forwardReferences.has(collection);
  }

  noteMissingOwner(collection: Collection): void {
    this.transaction.forwardReferences.add(collection);
  }

  linksOf({ table, columns }: Collection, owners: Row[]): Promise<Row[]> {
    return this.dialect.rows.find(this.connection, table, columns, owners, 'none');
  }
}
