import type { SqlConnection } from '../database/sql-connection.js';
import type { Row } from '../metadata/table.js';
import type { Comparer } from './comparer.js';
import type { Comparison } from './comparison.js';
import { LoggedRow } from './logged-row.js';
import type { ReconciliationSource } from './reconciliation-source.js';
import type { LogReading, TableLog } from './table-log.js';
import type { TableRow, TableRows } from './table-rows.js';

/** An id, and the rows that have it. Keys that differ by less than a millisecond share an id. */
export interface Sighting {
  id: string;
  rows: TableRow[];
}

/** Looks at some ids of one table, in the table and in the log. */
export class Inspector {
  constructor(
    private readonly source: ReconciliationSource,
    private readonly rows: TableRows,
    private readonly log: TableLog,
    private readonly comparer: Comparer,
  ) {}

  /** Reads the rows of earlier comparisons again. */
  async reread(connection: SqlConnection, earlier: Comparison[]): Promise<Sighting[]> {
    const cellsById = new Map<string, Row | undefined>(
      earlier.map(({ id, row }) => [id, row?.cells]),
    );
    const sightings = new Map([...cellsById.keys()].map((id) => [id, [] as TableRow[]]));
    const wanted = [...cellsById].map(([id, cells]) => ({ id, cells }));
    for (const row of await this.rows.byIds(connection, wanted)) sightings.get(row.id)?.push(row);
    return [...sightings].map(([id, rows]) => ({ id, rows }));
  }

  /** Compares rows that have been read with the log as it is now. */
  async compare(
    sightings: Sighting[],
    reading: Omit<LogReading, 'purgedBefore'>,
  ): Promise<Comparison[]> {
    const { connection } = reading;
    const purgedBefore = await this.source.chain.purgedBefore(connection);
    const logged = sightings.map(({ id, rows }) => new LoggedRow(id, unreadIn(rows[0])));
    await this.log.fill(logged, { ...reading, purgedBefore });

    return sightings.flatMap(({ id, rows }, at) => {
      const comparison = this.comparer.compare(rows[0], logged[at] as LoggedRow, purgedBefore);
      if (!comparison) return [];
      const isUnique = rows.length === 0 ? this.rows.keyCellsOf(connection, id) : rows.length === 1;
      if (!isUnique) comparison.excuse = 'ambiguous';
      return comparison;
    });
  }
}

function unreadIn(row: TableRow | undefined): string[] {
  return [...(row?.collections ?? [])].flatMap(([name, ids]) => (Array.isArray(ids) ? [] : name));
}
