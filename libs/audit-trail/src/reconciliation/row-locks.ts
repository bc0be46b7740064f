import { setTimeout as pause } from 'node:timers/promises';
import type { SqlConnection } from '../database/sql-connection.js';
import { recordedManyToMany } from '../history/entry-values.js';
import type { Column } from '../metadata/column.js';
import { junctionOf } from '../metadata/relations.js';
import { cellsOf, type Row, type Table } from '../metadata/table.js';
import { raw } from '../sql/sql.js';
import type { Comparison } from './comparison.js';
import type { ReconciliationSource } from './reconciliation-source.js';
import type { TableRows } from './table-rows.js';
import type { Target } from './targets.js';

const PAUSE_MS = 20;
const MAX_PAUSES = 50;

/**
 * Keeps writers away from the rows that are being recorded. It never waits for a lock, so it cannot
 * be the cause of a deadlock that fails one of the application's transactions.
 */
export class RowLocks {
  constructor(
    private readonly source: ReconciliationSource,
    private readonly target: Target,
    private readonly rows: TableRows,
  ) {}

  /** Locks rows with their junction rows, and leaves out those that another transaction holds. */
  async lock(connection: SqlConnection, found: Comparison[]): Promise<Comparison[]> {
    if (!this.source.dialect.locksRows || !this.target.canLock) return found;
    if (await this.lockAll(connection, found)) return found;
    if (found.length === 1) return [];
    const half = found.length >> 1;
    const first = await this.lock(connection, found.slice(0, half));
    return [...first, ...(await this.lock(connection, found.slice(half)))];
  }

  /** A missing row cannot be locked, and only a foreign key makes a new junction row wait for its owner. */
  areEnoughFor(found: Comparison[]): boolean {
    if (!this.source.dialect.locksRows) return true;
    const relations = this.target.policies.flatMap(recordedManyToMany);
    return (
      this.target.canLock &&
      found.every(({ row }) => row) &&
      relations.every((relation) => junctionOf(relation)?.hasForeignKeys)
    );
  }

  /** Whether each write to these rows that has begun by now has ended. It waits a second at most. */
  async writesHaveEnded(connection: SqlConnection, found: Comparison[]): Promise<boolean> {
    const { syntax, storage } = this.source.dialect;
    if (syntax.locksNewRows) return this.lockAll(connection, found);

    const open = [];
    for (const { table } of this.locksFor(connection, found)) {
      const name = raw(connection.quotedNameOf(table.location));
      open.push({ name, writers: await storage.openWriters(connection, name) });
    }
    let pauses = 0;
    for (const { name, writers } of open) {
      while (!(await storage.writersFinished(connection, name, writers, []))) {
        if (++pauses > MAX_PAUSES) return false;
        await pause(PAUSE_MS);
      }
    }
    return true;
  }

  private async lockAll(connection: SqlConnection, found: Comparison[]): Promise<boolean> {
    const { rows, storage } = this.source.dialect;
    for (const { table, columns, tuples } of this.locksFor(connection, found)) {
      if (!(await rows.tryLock(connection, table, columns, tuples, storage))) return false;
    }
    return true;
  }

  private locksFor(connection: SqlConnection, found: Comparison[]) {
    const { table, policies } = this.target;
    const keys = found.flatMap(({ id, row }) => {
      const key = row ? cellsOf(row.cells, table.key) : this.rows.keyCellsOf(connection, id);
      return key ? [key] : [];
    });
    const locks: { table: Table; columns: Column[]; tuples: Row[] }[] = [
      { table, columns: table.key, tuples: keys },
    ];
    for (const relation of policies.flatMap(recordedManyToMany)) {
      const [junction] = this.source.catalog.schema.junctionOf(relation);
      const tuples = found.flatMap(({ row }) =>
        row && Array.isArray(row.collections.get(relation.propertyPath))
          ? [cellsOf(row.cells, junction.targetColumns)]
          : [],
      );
      locks.push({ table: junction.table, columns: junction.columns, tuples });
    }
    return locks.filter(({ tuples }) => tuples.length > 0);
  }
}
