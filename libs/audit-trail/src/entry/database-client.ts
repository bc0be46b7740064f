// The viewer is compiled with this file, so it must not import Node's or Nest's.
import type { AuditEntry } from './audit-entry.js';

/** Who made an external change, as it is shown in place of an actor. Neither text is escaped. */
export interface DatabaseClient {
  /** Chosen by the client, and so no proof of anything. */
  name: string;
  /** Missing once the entry's details are erased. */
  role?: string;
}

export function databaseClientOf({ context }: Pick<AuditEntry, 'context'>): DatabaseClient {
  const { applicationName, databaseRole } = context;
  const name = (typeof applicationName === 'string' && applicationName.trim()) || 'database client';
  return {
    // Quoted, or a client that calls itself "psql (role admin)" would seem to have that role.
    name: /[()]/.test(name) ? JSON.stringify(name) : name,
    role: typeof databaseRole === 'string' ? databaseRole : undefined,
  };
}
