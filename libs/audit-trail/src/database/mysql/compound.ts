import { PREFIX } from '../prefix.js';
import type { ResultRow } from '../sql-connection.js';
import type { DriverConnection, Replacement } from './driver-connection.js';

// MariaDB runs the statements between BEGIN NOT ATOMIC and END in one round trip. That is one
// statement to the server, so it needs no `multipleStatements`. MySQL has no such statement.

const COUNT = `${PREFIX}row_count`;

/** Beyond this, a round trip matters little, and the text might outgrow `max_allowed_packet`. */
const MAX_LENGTH = 2 ** 16;

/** Besides MySQL, a proxy may refuse them, and so does the driver's flag `-MULTI_RESULTS`. */
export function runsCompounds(connection: DriverConnection): Promise<boolean> {
  return new Promise((resolve) => {
    connection.query(compoundOf('SELECT 1'), [], (error) => resolve(!error));
  });
}

/** A statement of the library's, and one after it that returns no rows. */
export function followedBy(text: string, next: string): Replacement | undefined {
  if (text.length > MAX_LENGTH) return undefined;
  return { text: compoundOf(text, next), resultOf: (header) => header };
}

/** A write of the application's, and a SELECT after it whose rows go to `onRows`. */
export function followedByRead(
  text: string,
  read: string,
  onRows: (records: ResultRow[]) => void,
): Replacement | undefined {
  // Alone, SQL that was injected after a semicolon is a syntax error. Here it would run.
  if (text.includes(';') || text.length + read.length > MAX_LENGTH) return undefined;
  return {
    text: compoundOf(text, `SELECT ROW_COUNT() AS ${COUNT}`, read),
    resultOf(results) {
      const [[counted], records, header] = results as [ResultRow[], ResultRow[], object];
      onRows(records);
      return Object.assign(header, { affectedRows: Number(counted?.[COUNT]) });
    },
  };
}

/** A statement may end in a line comment. */
function compoundOf(...statements: string[]): string {
  return `BEGIN NOT ATOMIC ${statements.join('\n; ')}\n; END`;
}
