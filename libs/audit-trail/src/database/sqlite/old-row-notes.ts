import { raw, sql, type Sql } from '../../sql/sql.js';
import { setList, type Assignment } from '../../sql/statement.js';
import { PREFIX } from '../prefix.js';
import type { ResultRow, SqlConnection } from '../sql-connection.js';
import type { Database } from './driver.js';

const NOTE = raw(`${PREFIX}note`);
export const TAKE_NOTE = raw(`${PREFIX}take_note() AS ${PREFIX}note`);

/**
 * SQLite's RETURNING shows only the new row. So a function in the SET clause saves the old row as a
 * note, and another function in RETURNING gives that note's index.
 */
export class OldRowNotes {
  private notes: unknown[][] = [];
  private pendingNote: number | null = null;

  install(database: Database): void {
    database.function(`${PREFIX}note`, { varargs: true }, (...values) => {
      this.pendingNote = this.notes.push(values) - 1;
      return 1;
    });
    database.function(`${PREFIX}take_note`, {}, () => {
      const note = this.pendingNote;
      this.pendingNote = null;
      return note;
    });
  }

  /** Runs a write. `noteOf` gives the note of a row in its result. */
  async write(connection: SqlConnection, statement: Sql) {
    const { notes } = this;
    const noteOf = (record: ResultRow) => notes[record[`${PREFIX}note`] as number];
    try {
      return { result: await connection.write(statement), noteOf };
    } finally {
      this.notes = [];
      this.pendingNote = null;
    }
  }
}

/** A SET list whose first assignment also saves these expressions as a note. */
export function noting(expressions: string[], assignments: Assignment[]): Sql {
  const note = sql`${NOTE}(${raw(expressions.join(', '))})`;
  return setList(
    assignments.map((assignment, index) =>
      index > 0
        ? assignment
        : { ...assignment, value: sql`CASE WHEN ${note} THEN ${assignment.value} END` },
    ),
  );
}
