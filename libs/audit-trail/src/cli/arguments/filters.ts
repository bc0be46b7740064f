import type { Command } from 'commander';
import { ACTIONS, SOURCES, type AuditAction, type AuditSource } from '../../entry/audit-entry.js';
import type { AuditQuery } from '../../history/audit-query.js';
import { UsageError } from '../failure.js';
import type { CommandServices } from '../../module/cli-services.js';
import { localTime } from '../views/format.js';
import { dateAt, type LazyDate } from './dates.js';
import { resolveEntityType, idOf } from './entities.js';
import { keywordsOption, nonEmpty, positiveInteger, singleOption, uuid } from './values.js';

export interface FilterOptions {
  entity?: string;
  id?: string;
  action?: AuditAction[];
  actor?: string;
  source?: AuditSource[];
  transaction?: string;
  tenant?: string;
  since?: LazyDate;
  until?: LazyDate;
  limit?: number;
}

/** The filters, with their dates resolved. */
export type Criteria = Omit<FilterOptions, 'since' | 'until'> & { since?: Date; until?: Date };

export function addEntityFilters(command: Command): Command {
  return command
    .addOption(singleOption('--entity <name>', 'entries about this type of entity', nonEmpty))
    .addOption(singleOption('--id <id>', 'with --entity: about this one', nonEmpty))
    .hook('preAction', () => {
      const { entity, id } = command.opts<FilterOptions>();
      if (id !== undefined && entity === undefined) throw new UsageError('--id needs --entity.');
    });
}

export function addFilters(command: Command, defaultLimit: number | 'all'): Command {
  const limit = `at most this many, the newest (default: ${defaultLimit})`;
  return command
    .addOption(keywordsOption('--action <names>', ACTIONS))
    .addOption(singleOption('--actor <id>', 'by the actor with this id', nonEmpty))
    .addOption(keywordsOption('--source <names>', SOURCES))
    .addOption(singleOption('--transaction <id>', 'of this transaction', uuid))
    .addOption(singleOption('--tenant <id>', 'of this tenant (default: of all)', nonEmpty))
    .addOption(
      singleOption(
        '--since <date>',
        'from this time on: ISO, or such as "30 days ago"',
        dateAt('start'),
      ),
    )
    .addOption(
      singleOption('--until <date>', 'up to this time, or to the end of this day', dateAt('end')),
    )
    .addOption(singleOption('--limit <count>', limit, positiveInteger));
}

/** Builds the query for the filters, and runs `work` with it, in the `--tenant` if one is given. */
export async function withQuery(
  services: CommandServices,
  filters: FilterOptions,
  work: (query: AuditQuery, criteria: Criteria) => Promise<void>,
): Promise<void> {
  const { reader, clock, context } = services;
  const { id, action, actor, source, transaction, tenant, limit } = filters;
  const now = new Date(clock.now());
  const [since, until] = [filters.since?.(now), filters.until?.(now)];
  if (since && until && since > until) {
    throw new UsageError(`--since, ${localTime(since)}, is after --until, ${localTime(until)}.`);
  }
  const entity = filters.entity && (await resolveEntityType(services, filters.entity));

  let query = tenant ? reader.query() : reader.query().allTenants();
  if (entity) query = query.entity(entity, id && (await idOf(reader, entity, id)));
  if (action) query = query.action(...action);
  if (actor) query = query.actor(actor);
  if (source) query = query.source(...source);
  if (transaction) query = query.transaction(transaction);
  if (since) query = query.since(since);
  if (until) query = query.until(until);
  if (limit) query = query.limit(limit);
  const criteria = { entity, id, action, actor, source, transaction, tenant, since, until, limit };
  await context.run({ tenantId: tenant }, () => work(query, criteria));
}
