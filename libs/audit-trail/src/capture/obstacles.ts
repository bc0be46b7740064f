import type { Dialect } from '../dialects/dialect.js';
import type { Obstacle } from '../dialects/introspection.js';
import type { Link } from '../dialects/link.js';
import { AuditTrailError, TRIGGER_CAPTURE } from '../entry/audit-trail.error.js';
import type { Table } from '../tables/table.js';

/**
 * Refuses, all at once and by name, the tables whose statements cannot tell what they changed.
 * @returns Warnings about the others.
 */
export async function checkTables(
  dialect: Dialect,
  link: Link,
  tables: Table[],
): Promise<string[]> {
  const obstacles = tables.length > 0 ? await dialect.introspection.obstaclesIn(link, tables) : [];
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
