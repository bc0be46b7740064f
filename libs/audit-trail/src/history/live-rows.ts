import type { QueryRunner } from 'typeorm';
import { withRunner } from '../database/runners.js';
import type { Dialect } from '../database/dialect.js';
import type { Lock } from '../database/syntax.js';
import type { SqlConnection } from '../database/sql-connection.js';
import type { Json } from '../entry/json.js';
import type { Column } from '../metadata/column.js';
import { entityIdOf, keyValueOf, type Key } from '../metadata/entity-id.js';
import { keyFrom, type Values } from '../metadata/recorded.js';
import { joinPath, splitPath } from '../metadata/table-location.js';
import type { Schema } from '../metadata/schema.js';
import {
  cellsOf,
  fingerprint,
  type RelationMetadata,
  type Row,
  type Table,
} from '../metadata/table.js';
import type { HistorySource } from './history-source.js';

/** A member of a many-to-many collection, and the junction row that makes it one. */
export interface Membership {
  id: Json;
  junctionRow: Row;
}

/** Reads rows as they are now, by the ids and values that entries hold. */
export class LiveRows {
  private readonly entityTables = new Map<Table, string | null>();
  /** The tables of a tenant whose schema has been dropped. Their entries remain, and they have no rows. */
  private readonly dropped = new Set<Table>();

  constructor(
    private readonly schema: Schema,
    private readonly dialect: Dialect,
    readonly connection: SqlConnection,
    private readonly lock: Lock,
  ) {}

  /** Runs work on the caller's runner, or else on the primary, without locks. */
  static reading<T>(
    source: HistorySource,
    given: QueryRunner | undefined,
    work: (rows: LiveRows) => Promise<T>,
  ): Promise<T> {
    const { dataSource, catalog, dialect } = source;
    return withRunner(dataSource, given, (runner) =>
      work(new LiveRows(catalog.schema, dialect, dialect.connectionOf(runner), 'none')),
    );
  }

  /** The `entityTable` of the rows that are read from this table. */
  async entityTableOf(table: Table): Promise<string | null> {
    if (!this.entityTables.has(table)) {
      this.entityTables.set(table, await this.dialect.tables.ofConnection(this.connection, table));
    }
    return this.entityTables.get(table) ?? null;
  }

  /**
   * Reads a table's rows from this `entityTable`, whatever the connection's `search_path`. Each
   * related table is read from the same schema, if it exists there.
   */
  async readFrom(table: Table, entityTable: string | null, related: Table[]): Promise<void> {
    const { connection } = this;
    const { tables } = this.dialect;
    const { schema } = splitPath(connection.pin(table.location, tables.pathOf(table, entityTable)));
    const exists = async (each: Table) =>
      !tables.schemas || !!(await tables.schemas.query(connection, each));
    if (!(await exists(table))) this.dropped.add(table);
    for (const other of related) {
      const path = connection.pathOf(other.location);
      if (splitPath(path).schema !== undefined) continue;
      connection.pin(other.location, joinPath(schema, path));
      if (this.dropped.has(table)) this.dropped.add(other);
      else if (!(await exists(other))) connection.pin(other.location, path);
    }
  }

  /** Whether `readFrom()` has found that the table does not exist. */
  isDropped(table: Table): boolean {
    return this.dropped.has(table);
  }

  /** The tables that hold a relation's members: its junction, if it has one, and their own. */
  tablesOf(relation: RelationMetadata): Table[] {
    const junction = relation.isManyToMany ? [this.schema.junctionOf(relation)[0].table] : [];
    return [...junction, this.schema.tableOf(relation.inverseEntityMetadata)];
  }

  /**
   * By `entityId`. If the collation matches another spelling, the key is the row's own spelling.
   */
  async byIds(table: Table, key: Key, ids: string[], lock = this.lock): Promise<Map<string, Row>> {
    const keys = ids.map((id) => keyFrom(key, id)).filter((values) => values !== undefined);
    const rows = await this.having(table, [...key.values()], keys, lock);
    return new Map(rows.map((row) => [entityIdOf(key, row), row]));
  }

  /** The rows that have any of these sets of values in these columns. */
  having(table: Table, columns: Column[], sets: Values[], lock = this.lock): Promise<Row[]> {
    if (this.dropped.has(table)) return Promise.resolve([]);
    const tuples = this.tuplesOf(columns, sets);
    return this.dialect.rows.find(this.connection, table, columns, tuples, lock);
  }

  /** Recorded values as cells to search for. A set that its columns cannot hold is left out. */
  tuplesOf(columns: Column[], sets: Values[]): Row[] {
    const { dialect } = this;
    return sets
      .map((values) =>
        columns.map((column) => dialect.syntax.inputOf(column, values.get(column) ?? null)),
      )
      .filter((tuple) =>
        columns.every((column, at) => {
          const cell = tuple[at];
          return typeof cell === 'string' && (dialect.syntax.canCompare?.(column, cell) ?? true);
        }),
      );
  }

  /** The rows whose columns equal those of another row. */
  matching(table: Table, columns: Column[], rows: Row[], theirColumns: Column[]): Promise<Row[]> {
    const tuples = rows.map((row) => cellsOf(row, theirColumns));
    const complete = tuples.filter((tuple) => !tuple.includes(null));
    return this.dialect.rows.find(this.connection, table, columns, complete, this.lock);
  }

  async membersOf(relation: RelationMetadata, owner: Row): Promise<Membership[]> {
    const [{ table, columns, targetColumns }] = this.schema.junctionOf(relation);
    return this.membershipsIn(
      relation,
      await this.matching(table, columns, [owner], targetColumns),
    );
  }

  async membershipsIn(relation: RelationMetadata, junctionRows: Row[]): Promise<Membership[]> {
    const [, { columns, target, targetColumns }] = this.schema.junctionOf(relation);
    const key = this.schema.keyOf(relation.inverseEntityMetadata);

    const inJunction = new Map<string, Column>();
    for (const [path, column] of key) {
      const junctionColumn = columns[targetColumns.indexOf(column)];
      if (junctionColumn) inJunction.set(path, junctionColumn);
    }
    if (inJunction.size === key.size) {
      return junctionRows.map((junctionRow) => ({
        id: keyValueOf(inJunction, junctionRow),
        junctionRow,
      }));
    }

    const members = await this.matching(target, targetColumns, junctionRows, columns);
    const byReference = new Map(members.map((row) => [fingerprint(row, targetColumns), row]));
    return junctionRows.flatMap((junctionRow) => {
      const member = byReference.get(fingerprint(junctionRow, columns));
      return member ? [{ id: keyValueOf(key, member), junctionRow }] : [];
    });
  }
}
