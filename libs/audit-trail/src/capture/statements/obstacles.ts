import type { Dialect } from '../../database/dialect.js';
import type { Obstacle } from '../../database/introspection.js';
import type { SqlConnection } from '../../database/sql-connection.js';
import { AuditTrailError, TRIGGER_CAPTURE } from '../../errors/audit-trail.error.js';
import type { Table } from '../../metadata/table.js';

/**
 * Refuses, all at once and by name, the tables whose statements cannot tell what they changed.
 * @returns Warnings about the others.
 */
export async function checkTables(
  dialect: Dialect,
  connection: SqlConnection,
  tables: Table[],
): Promise<string[]> {
  const obstacles =
    tables.length > 0 ? await dialect.introspection.obstaclesIn(connection, tables) : [];
  const describe = ({ table, problem }: Obstacle) => `${table.name} (${table.path}) ${problem}.`;
  const fatal = obstacles.filter(({ isFatal }) => isFatal);
  if (fatal.length === 0) return obstacles.map(describe);
  throw new AuditTrailError(
    [
      ...fatal.map(describe),
      `${TRIGGER_CAPTURE} List the entity in "ignoredEntities", without lifecycle decorators, and ` +
        'audit entities on the tables that hold the rows.',
    ].join('\n'),
  );
}
