import { readEntityType } from '../../input/entity-types.js';
import type { Log } from '../../input/filters.js';
import type { CommandServices } from '../../module/cli-services.js';

/** What a command's arguments are read against: the entries of all tenants. */
export function logOf({ reader, catalogs, clock }: CommandServices): Log {
  return {
    query: reader.query().allTenants(),
    entryWithId: (id) => reader.get(id, { allTenants: true }),
    catalogs,
    now: new Date(clock.now()),
    origin: 'terminal',
  };
}

export function resolveEntityType(services: CommandServices, typed: string): Promise<string> {
  const { query, catalogs } = logOf(services);
  return readEntityType(typed, catalogs, (type) => query.entity(type).exists());
}
