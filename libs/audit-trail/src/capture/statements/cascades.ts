import type { Dialect } from '../../database/dialect.js';
import type { Lock } from '../../database/syntax.js';
import type { SqlConnection } from '../../database/sql-connection.js';
import type { Column } from '../../metadata/column.js';
import {
  cellsOf,
  differIn,
  fingerprint,
  identityOf,
  type ForeignKey,
  type Row,
  type RowChange,
  type Table,
} from '../../metadata/table.js';

/** Rows by table and key. */
export class RowSet {
  readonly tables = new Map<Table, Map<string, Row>>();

  /** Gives back the rows that were not in the set yet. */
  add(table: Table, rows: Row[]): Row[] {
    const known = this.tables.get(table) ?? new Map<string, Row>();
    this.tables.set(table, known);
    return rows.filter((row) => {
      const key = fingerprint(row, table.key);
      return !known.has(key) && known.set(key, row);
    });
  }

  /** Removes the row with this row's key, and gives it back. */
  take(table: Table, row: Row): Row | undefined {
    const rows = this.tables.get(table);
    const key = fingerprint(row, table.key);
    const taken = rows?.get(key);
    rows?.delete(key);
    return taken;
  }
}

/** The foreign keys whose actions can pass a change on to captured rows. */
export function actingKeys(table: Table, event: 'onDelete' | 'onUpdate'): ForeignKey[] {
  return table.referencedBy.filter((key) => key.table.affectsCaptured && key[event] !== 'none');
}

/** The foreign keys whose ON UPDATE acts when the database changes this key's own columns. */
function keysFollowing({ table, columns }: ForeignKey): ForeignKey[] {
  return actingKeys(table, 'onUpdate').filter(({ targetColumns }) =>
    targetColumns.some((column) => columns.includes(column)),
  );
}

/** These foreign keys, and every key that their updates can set off in turn. */
export function withFollowingKeys(first: ForeignKey[]): ForeignKey[] {
  const keys = new Set(first);
  for (const key of keys) keysFollowing(key).forEach((next) => keys.add(next));
  return [...keys];
}

/** Whether ON UPDATE SET NULL or SET DEFAULT acts on this key, or further along its chain. */
export function leadsToReset(key: ForeignKey): boolean {
  return withFollowingKeys([key]).some(({ onUpdate }) => onUpdate === 'reset');
}

/** Finds the changes that foreign key actions make, which the database does not report. */
export class Cascades {
  private readonly expectedUpdates = new Map<Table, number>();

  constructor(
    private readonly dialect: Dialect,
    private readonly connection: SqlConnection,
    private readonly lock: Lock = 'update',
  ) {}

  /** How often the foreign keys update a row of this table, going by the rows that were read. */
  updatesExpectedIn(table: Table): number {
    return this.expectedUpdates.get(table) ?? 0;
  }

  /** Locks and reads all that deleting these rows may delete or change, the rows included. */
  async reachOfDelete(table: Table, rows: Row[]): Promise<RowSet> {
    const reach = new RowSet();
    const doomed = new RowSet();
    const queue: [Table, Row[]][] = [[table, doomed.add(table, reach.add(table, rows))]];
    for (const [parent, parents] of queue) {
      for (const key of actingKeys(parent, 'onDelete')) {
        const children = await this.dependants(key, parents, key.onDelete === 'reset');
        reach.add(key.table, children);
        if (key.onDelete === 'reset')
          await this.addUpdated(reach, keysFollowing(key), children, true);
        const fresh = key.onDelete === 'cascade' ? doomed.add(key.table, children) : [];
        if (fresh.length > 0) queue.push([key.table, fresh]);
      }
    }
    return reach;
  }

  /** Locks and reads the rows that a reset may change if these rows get new referenced values. */
  async reachOfUpdate(keys: ForeignKey[], rows: Row[]): Promise<RowSet> {
    const reach = new RowSet();
    await this.addUpdated(reach, keys, rows, false);
    return reach;
  }

  /** Reads rows again. The log then holds what the database did, not what the entities declare. */
  async changesIn(reach: RowSet): Promise<RowChange[]> {
    const changes: RowChange[] = [];
    for (const [table, rows] of reach.tables) {
      const keys = [...rows.values()].map((row) => cellsOf(row, table.key));
      const found = await this.dialect.rows.find(
        this.connection,
        table,
        table.key,
        keys,
        'cascade',
      );
      const now = new Map(found.map((row) => [fingerprint(row, table.key), row]));
      for (const [key, before] of rows) changes.push({ table, before, after: now.get(key) });
    }
    return changes;
  }

  /** The rows that a DELETE reported, as they were before any cascade, then the other deleted and changed ones. */
  async changesAfterDelete(reach: RowSet, deleted: RowChange[]): Promise<RowChange[]> {
    const reported = deleted.map(({ table, before = [] }) => ({
      table,
      before: reach.take(table, before) ?? before,
    }));
    const others = await this.changesIn(reach);
    return [
      ...reported,
      ...others.filter(({ after }) => !after),
      ...others.filter(({ after }) => after),
    ];
  }

  /** ON UPDATE CASCADE: a row that points at a changed key now pointed at the old one before. */
  async followingKeys(table: Table, changes: RowChange[]): Promise<RowChange[]> {
    const followers = new Map<string, Required<RowChange>>();
    const queue: [Table, RowChange[]][] = [[table, changes]];

    for (const [parent, parents] of queue) {
      for (const key of actingKeys(parent, 'onUpdate')) {
        const moves = key.onUpdate === 'cascade' ? movesIn(key.targetColumns, parents) : [];
        const byNewKey = new Map(
          moves.map((move) => [fingerprint(move.after, key.targetColumns), move]),
        );
        const moved: RowChange[] = [];

        for (const after of await this.dependants(
          key,
          moves.map((move) => move.after),
        )) {
          const move = byNewKey.get(fingerprint(after, key.columns));
          const identity = identityOf(key.table, after);
          const change = followers.get(identity) ?? { table: key.table, before: after, after };
          if (!move || differIn(key.columns, change.before, after)) continue;
          change.before = withCells(
            change.before,
            key.columns,
            cellsOf(move.before, key.targetColumns),
          );
          followers.set(identity, change);
          moved.push(change);
        }
        if (moved.length > 0) queue.push([key.table, moved]);
      }
    }
    return [...followers.values()];
  }

  /**
   * Follows ON UPDATE from these rows. A reset (SET NULL, SET DEFAULT) leaves no trace of the old value, so its rows and all
   * beyond them are added. `followingKeys` finds the rows before a reset afterwards.
   */
  private async addUpdated(
    reach: RowSet,
    keys: ForeignKey[],
    rows: Row[],
    isAfterReset: boolean,
  ): Promise<void> {
    const visited = { before: new Map<ForeignKey, RowSet>(), after: new Map<ForeignKey, RowSet>() };
    const queue = keys.map((key) => ({ key, parents: rows, isAfterReset }));
    for (const { key, parents, isAfterReset } of queue) {
      const isAdded = isAfterReset || key.onUpdate === 'reset';
      if (!isAdded && !leadsToReset(key)) continue;
      const byKey = isAdded ? visited.after : visited.before;
      const known = byKey.get(key) ?? new RowSet();
      byKey.set(key, known);
      const children = known.add(key.table, await this.dependants(key, parents, true, isAdded));
      if (children.length === 0) continue;
      if (isAdded) reach.add(key.table, children);
      for (const next of keysFollowing(key))
        queue.push({ key: next, parents: children, isAfterReset: isAdded });
    }
  }

  private async dependants(
    key: ForeignKey,
    rows: Row[],
    areUpdated = true,
    areCounted = areUpdated,
  ): Promise<Row[]> {
    const tuples = rows
      .map((row) => cellsOf(row, key.targetColumns))
      .filter((tuple) => !tuple.includes(null));
    // A stronger lock than the database's own would keep others from referring to the row.
    const lock = areUpdated && this.lock === 'update' ? 'cascade' : this.lock;
    const found = await this.dialect.rows.find(
      this.connection,
      key.table,
      key.columns,
      tuples,
      lock,
    );
    if (areCounted)
      this.expectedUpdates.set(key.table, this.updatesExpectedIn(key.table) + found.length);
    return found;
  }
}

export function movesIn(columns: Column[], changes: RowChange[]): Required<RowChange>[] {
  return changes.filter((change): change is Required<RowChange> => {
    const { before, after } = change;
    return before !== undefined && after !== undefined && differIn(columns, before, after);
  });
}

function withCells(row: Row, columns: Column[], cells: Row): Row {
  const copy = [...row];
  columns.forEach(({ index }, at) => (copy[index] = cells[at] ?? null));
  return copy;
}
