import type { Command } from 'commander';
import { ACTIONS, SOURCES, type AuditAction, type AuditSource } from '../../entry/audit-entry.js';
import type { AuditQuery } from '../../history/audit-query.js';
import { applyFilters, readFilters, readLooseId } from '../../input/filters.js';
import { UsageError } from '../failure.js';
import type { CommandServices } from '../../module/cli-services.js';
import { logOf, resolveEntityType } from './log.js';
import { keywordsOption, nonEmpty, positiveInteger, singleOption, time, uuid } from './values.js';

export interface FilterOptions {
  entity?: string;
  id?: string;
  action?: AuditAction[];
  actor?: string;
  source?: AuditSource[];
  transaction?: string;
  tenant?: string;
  search?: string;
  since?: string;
  until?: string;
  limit?: number;
}

/** The filters, as they were understood. */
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
    .addOption(
      singleOption(
        '--search <words>',
        'with all these words in the label, title, actor or values',
        nonEmpty,
      ),
    )
    .addOption(keywordsOption('--action <names>', ACTIONS))
    .addOption(singleOption('--actor <id>', 'by the actor with this id', nonEmpty))
    .addOption(keywordsOption('--source <names>', SOURCES))
    .addOption(singleOption('--transaction <id>', 'of this transaction', uuid))
    .addOption(singleOption('--tenant <id>', 'of this tenant (default: of all)', nonEmpty))
    .addOption(
      singleOption('--since <date>', 'from this time on: ISO, or such as "30 days ago"', time),
    )
    .addOption(singleOption('--until <date>', 'up to this time, or to the end of this day', time))
    .addOption(singleOption('--limit <count>', limit, positiveInteger));
}

/** Builds the query for the filters, and runs `work` with it, in the `--tenant` if one is given. */
export async function withQuery(
  services: CommandServices,
  filters: FilterOptions,
  work: (query: AuditQuery, criteria: Criteria) => Promise<void>,
): Promise<void> {
  const { reader, context } = services;
  const { action, source, transaction, search, limit } = filters;
  const log = logOf(services);
  const isTenant = (tenantId: string) => context.run({ tenantId }, () => reader.query().exists());
  const tenant =
    filters.tenant && (await readLooseId('tenant', filters.tenant, isTenant, log.origin));
  const entity = filters.entity && (await resolveEntityType(services, filters.entity));

  await context.run({ tenantId: tenant }, async () => {
    const entries = tenant ? reader.query() : log.query;
    const read = await readFilters(
      {
        entityType: entity,
        entityId: filters.id,
        actorId: filters.actor,
        transactionId: transaction,
        since: filters.since,
        until: filters.until,
        action,
        source,
        search,
      },
      { ...log, query: entries },
    );
    const query = applyFilters(entries, read);
    const { entityId: id, actorId: actor, since, until } = read;
    await work(limit ? query.limit(limit) : query, {
      entity,
      id,
      action,
      actor,
      source,
      transaction,
      tenant,
      search,
      since,
      until,
      limit,
    });
  });
}
