import { insertOf, raw, sql } from '../../sql/sql.js';
import { insertOne } from '../insert-one.js';
import type { Storage } from '../storage.js';
import type { LastRowid } from './last-rowid.js';
import { takeWriteLock } from './locking.js';

export function sqliteStorage(lastRowid: LastRowid): Storage {
  return {
    types: {
      sequence: 'integer PRIMARY KEY AUTOINCREMENT',
      uuid: 'text',
      instant: 'text',
      json: 'text',
      text: 'text',
    },
    bytewise: '',
    tableOptions: '',
    keyedTableOptions: 'WITHOUT ROWID',
    maxStatementBytes: 64 * 2 ** 20,
    position: 'instr',
    now: raw("CAST(unixepoch('subsec') * 1000 AS integer)"),
    instant: (iso) => iso,
    readInstant: (column) => column,
    readText: (column) => sql`iif(typeof(${column}) = 'blob', ${column}, CAST(${column} AS text))`,

    // TypeORM reads the last rowid as the id of an upserted row.
    insertKeepingLastId: async (connection, table, rows) => {
      const rowid = lastRowid.read();
      const [only] = rows.length === 1 ? rows : [];
      await connection.run(only ? insertOne(table, only, 'positional') : insertOf(table, rows));
      lastRowid.restore(rowid);
    },

    onConflictAdd: () => sql`ON CONFLICT (name) DO UPDATE SET value = value + EXCLUDED.value`,
    onConflictIgnore: () => raw('ON CONFLICT DO NOTHING'),
    prepareToInsert: takeWriteLock,
    deadlocksOverNewRows: false,

    // There is one writer at a time, so rows commit in the order of their numbers.
    openWriters: () => Promise.resolve(''),
    writersFinished: () => Promise.resolve(true),

    runUnlessLocked: (connection, statement) => connection.run(statement),

    // Every statement of a migration can run twice.
    withMigrationLock: (_runner, work) => work(),
  };
}
