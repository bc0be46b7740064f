import type { SqlConnection } from '../../database/sql-connection.js';
import { AuditTrailError } from '../../errors/audit-trail.error.js';
import { raw, sql } from '../../sql/sql.js';
import type { AuditTables } from '../audit-tables.js';
import type { Version } from './version.js';

/** Nullable, last and without an index, so that no database rewrites or reads the table. */
const COLUMNS = Object.entries({
  source: 'varchar(32)',
  entity_table: 'varchar(255)',
  entity_label: 'varchar(255)',
  label_salt: 'varchar(64)',
});

export const addEntryColumns: Version = {
  number: 2,
  name: 'AddEntryColumns',
  timestamp: Date.UTC(2026, 11, 24),

  async up(connection, tables) {
    const existing = await existingColumns(connection, tables);
    for (const [name, type] of COLUMNS) {
      if (existing.includes(name)) continue;
      try {
        await connection.run(
          sql`ALTER TABLE ${tables.table('entry')} ADD COLUMN ${raw(name)} ${raw(type)}`,
        );
      } catch (error) {
        // SQLite has no migration lock, so another process may have just added the column.
        if (!String(error).includes('duplicate column name')) throw error;
      }
    }
  },

  async down(connection, tables) {
    const entry = tables.table('entry');
    const existing = await existingColumns(connection, tables);
    if (existing.length === 0) return;
    const isUsed = raw(existing.map((name) => `${name} IS NOT NULL`).join(' OR '));
    const { records } = await connection.run(sql`SELECT 1 FROM ${entry} WHERE ${isUsed} LIMIT 1`);
    if (records.length > 0) {
      throw new AuditTrailError(
        `Reverting this migration would destroy signed values in ${tables.prefix}entry ` +
          `(${existing.join(', ')}). Leave it applied: the earlier release works on these tables.`,
      );
    }
    for (const name of existing) {
      await connection.run(sql`ALTER TABLE ${entry} DROP COLUMN ${raw(name)}`);
    }
  },
};

/** SQLite has no `ADD COLUMN IF NOT EXISTS`. The outer join gives one row of nulls, and reads no entry. */
async function existingColumns(connection: SqlConnection, tables: AuditTables): Promise<string[]> {
  const { records } = await connection.run(sql`SELECT entry.* FROM (SELECT 1 AS one) AS single
    LEFT JOIN (SELECT * FROM ${tables.table('entry')} LIMIT 0) AS entry ON 1 = 1`);
  return COLUMNS.map(([name]) => name).filter((name) => name in (records[0] ?? {}));
}
