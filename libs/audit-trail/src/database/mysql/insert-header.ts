import { sql } from '../../sql/sql.js';
import type { RowChange, Table } from '../../metadata/table.js';
import type { SqlConnection } from '../sql-connection.js';
import type { Header } from './result-header.js';

const AUTOCOMMIT = 2;

/** Rebuilds the result header, which the server does not send for an INSERT with RETURNING. */
export async function insertHeader(
  connection: SqlConnection,
  table: Table,
  matched: number,
  written: RowChange[],
): Promise<Header> {
  const updated = written.filter(({ before }) => before).length;
  const id = (await insertIdOf(connection, table, written)) ?? '0';
  return {
    fieldCount: 0,
    // The server counts a row that an upsert changed twice.
    affectedRows: matched + updated,
    insertId: Number.isSafeInteger(+id) ? +id : id,
    info: matched > 1 ? `Records: ${matched}  Duplicates: ${updated}  Warnings: 0` : '',
    serverStatus: AUTOCOMMIT,
    warningStatus: 0,
    changedRows: 0,
  };
}

/** The first id that the server generated; failing that, the id of the last row written. */
async function insertIdOf(connection: SqlConnection, table: Table, written: RowChange[]) {
  const column = table.columns.find(({ metadata }) => metadata.generationStrategy === 'increment');
  if (!column) return undefined;
  const idOf = (change?: RowChange) => change?.after?.[column.index];
  if (written.length <= 1) return idOf(written[0]);

  const { records } = await connection.run(sql`SELECT CAST(LAST_INSERT_ID() AS CHAR) AS id`);
  const generated = written.find((change) => !change.before && idOf(change) === records[0]?.id);
  return idOf(generated ?? written.at(-1));
}
