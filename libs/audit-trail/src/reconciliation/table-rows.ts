import type { SqlConnection } from '../database/sql-connection.js';
import type { Json } from '../entry/json.js';
import { fit, mayBeFitted, MAX_LENGTHS } from '../entry/limits.js';
import { recordedManyToMany } from '../history/entry-values.js';
import { LiveRows } from '../history/live-rows.js';
import type { Column } from '../metadata/column.js';
import { entityIdOf } from '../metadata/entity-id.js';
import { keyFrom, type Values } from '../metadata/recorded.js';
import { cellsOf, fingerprint, type RelationMetadata, type Row } from '../metadata/table.js';
import type { Policy } from '../policy/policy.js';
import { chunksOf } from '../sql/chunks.js';
import { join, raw, sql, type Sql } from '../sql/sql.js';
import type { ReconciliationSource } from './reconciliation-source.js';
import type { UncheckedReason } from './report.js';
import type { Target } from './targets.js';

/** The most members of one relation that are held at once, and so the most that a row can have. */
const MAX_MEMBERS = 20_000;
/** Well within the depth that SQLite allows an expression. */
const RANGES_PER_READ = 100;

/** A row as its table has it. */
export interface TableRow {
  /** As entries hold it. */
  id: string;
  cells: Row;
  /** Missing if the row is of an entity that is not audited. */
  policy?: Policy;
  /** The members of each recorded many-to-many collection, or why they were not read. */
  collections: Map<string, Json[] | UncheckedReason>;
}

/** Reads the rows of one table with their collections, without locks. */
export class TableRows {
  constructor(
    private readonly source: ReconciliationSource,
    private readonly target: Target,
  ) {}

  /** The next rows by key. There are fewer than `size` if their collections are large. */
  async page(connection: SqlConnection, after: Row | undefined, size: number): Promise<TableRow[]> {
    const { rows } = this.source.dialect;
    return this.firstOf(connection, await rows.page(connection, this.target.table, after, size));
  }

  /** The rows with these ids. `cells` are those with which a row was last seen. */
  async byIds(
    connection: SqlConnection,
    wanted: { id: string; cells?: Row }[],
  ): Promise<TableRow[]> {
    const found: TableRow[] = [];
    for (const rows = await this.find(connection, wanted); found.length < rows.length;) {
      found.push(...(await this.firstOf(connection, rows.slice(found.length))));
    }
    return found;
  }

  /** The ids, among these, that no row is found by. */
  async missing(connection: SqlConnection, ids: string[]): Promise<string[]> {
    const wanted = ids.map((id) => ({ id }));
    const found = new Set((await this.find(connection, wanted)).map((row) => this.idOf(row)));
    return ids.filter((id) => !found.has(id));
  }

  /** The cells of the key that an id stands for. Undefined if no query could find its row. */
  keyCellsOf(connection: SqlConnection, id: string): Row | undefined {
    const { table, key } = this.target;
    const values = keyFrom(key, id);
    if (!values || mayBeFitted(id, MAX_LENGTHS.entityId)) return undefined;
    return this.liveRows(connection).tuplesOf(table.key, [values])[0];
  }

  private async find(
    connection: SqlConnection,
    wanted: { id: string; cells?: Row }[],
  ): Promise<Row[]> {
    const { table, key } = this.target;
    const { rows: reader } = this.source.dialect;
    const tuples = wanted.flatMap(({ id, cells }) => {
      const tuple = cells ? cellsOf(cells, table.key) : this.keyCellsOf(connection, id);
      return tuple ? [tuple] : [];
    });
    const rows = await reader.find(connection, table, table.key, tuples, 'none');
    if (!table.key.some(({ kind }) => kind === 'instant')) return rows;

    const keys = wanted.flatMap(
      ({ id }) => (this.keyCellsOf(connection, id) && keyFrom(key, id)) ?? [],
    );
    for (const some of chunksOf(keys, RANGES_PER_READ)) {
      const ranges = some.map((values) => this.rangeOf(values));
      rows.push(
        ...(await reader.select(connection, table, sql` WHERE ${join(ranges, ' OR ')}`, 'none')),
      );
    }
    return [...new Map(rows.map((row) => [fingerprint(row, table.key), row])).values()];
  }

  /** An id has an instant to the millisecond, while its row may have more digits, or none. */
  private rangeOf(values: Values): Sql {
    const { syntax } = this.source.dialect;
    const compare = (column: Column, operator: string, cell: string | null) =>
      sql`${raw(`${syntax.nameOf(column)} ${operator}`)} ${syntax.literal(column, cell)}`;
    const tests = [...values].flatMap(([column, value]) => {
      const cell = syntax.inputOf(column, value);
      const time = column.kind === 'instant' ? Date.parse(value as string) : NaN;
      if (Number.isNaN(time) || !cell) return compare(column, '=', cell);
      const end = syntax.inputOf(column, new Date(time + 1).toISOString());
      return [compare(column, '>=', cell.replace(/\.000$/, '')), compare(column, '<', end)];
    });
    return sql`(${join(tests, ' AND ')})`;
  }

  /** As many of the rows as can be held with their collections, and at least one. */
  private async firstOf(connection: SqlConnection, all: Row[]): Promise<TableRow[]> {
    const { table, policies, unreadable } = this.target;
    const rows = all.map((cells): TableRow => ({
      id: this.idOf(cells),
      cells,
      policy: this.source.catalog.policyFor(table, cells),
      collections: new Map(),
    }));
    for (const policy of policies) {
      const owners = rows.filter((row) => row.policy === policy);
      for (const relation of owners.length > 0 ? recordedManyToMany(policy) : []) {
        const { propertyPath: name } = relation;
        const reason = policy.collections.get(name)?.mask ? 'masked' : unreadable.get(relation);
        const members = reason ? undefined : await this.membersOf(connection, relation, owners);
        if (!reason && !members && rows.length > 1)
          return this.firstOf(connection, all.slice(0, all.length >> 1));
        owners.forEach((row, at) =>
          row.collections.set(name, members?.[at] ?? reason ?? 'too_large'),
        );
      }
    }
    return rows;
  }

  /** The member ids of each owner. Undefined if there are too many. */
  private async membersOf(
    connection: SqlConnection,
    relation: RelationMetadata,
    owners: TableRow[],
  ): Promise<Json[][] | undefined> {
    const { catalog, dialect } = this.source;
    const [{ table, columns, targetColumns }] = catalog.schema.junctionOf(relation);
    const tuples = owners.map(({ cells }) => cellsOf(cells, targetColumns));
    const ending = sql` WHERE ${dialect.syntax.among(table, columns, tuples)}
      LIMIT ${raw(String(MAX_MEMBERS + 1))}`;
    const junctionRows = await dialect.rows.select(connection, table, ending, 'none');
    if (junctionRows.length > MAX_MEMBERS) return undefined;

    const live = this.liveRows(connection);
    const byOwner = new Map(tuples.map((tuple): [string, Json[]] => [JSON.stringify(tuple), []]));
    const isComplete = (await live.membershipsIn(relation, junctionRows)).every(
      ({ id, junctionRow }) => byOwner.get(fingerprint(junctionRow, columns))?.push(id),
    );
    if (isComplete) return tuples.map((tuple) => byOwner.get(JSON.stringify(tuple)) ?? []);

    // A junction row spells its owner's key in another way, which only the collation can match.
    const members: Json[][] = [];
    for (const { cells } of owners)
      members.push((await live.membersOf(relation, cells)).map(({ id }) => id));
    return members;
  }

  private idOf(row: Row): string {
    return fit(entityIdOf(this.target.key, row), MAX_LENGTHS.entityId);
  }

  private liveRows(connection: SqlConnection): LiveRows {
    return new LiveRows(this.source.catalog.schema, this.source.dialect, connection, 'none');
  }
}
