import { ACTIONS, LEVELS, SOURCES } from '../../entry/audit-entry.js';
import type { AuditQuery } from '../../history/audit-query.js';
import { applyFilters, readFilters } from '../../input/filters.js';
import type { RouteServices } from '../data-source-access.js';
import { badParameter } from '../http-error.js';
import { choice, list, text, time, uuid, type ValuesOf } from './parameter.js';

export const FILTERS = {
  entityType: text('The name of an entity, or of its table'),
  entityId: text('Its key, as entries have it. Needs entityType', 4096),
  withRelated: list(text("A relation whose children's entries are added. Needs entityType")),
  action: list(choice('What happened', ACTIONS)),
  actorId: text('Who acted'),
  impersonatorId: text("Who acted in another's name"),
  transactionId: uuid('The database transaction'),
  requestId: text('The request'),
  level: list(choice('The level', LEVELS)),
  group: text('The group'),
  source: list(choice('This application, another database client, or a reconciliation', SOURCES)),
  changedField: list(text('A property path among the changes')),
  q: text('Words that must all occur in the label, the title, the actor or a changed value'),
  since: time('From the start of'),
  until: time('To the end of'),
};

export const ORDER = choice('The default is newestFirst', ['newestFirst', 'oldestFirst']);

type Given = ValuesOf<typeof FILTERS> & { order?: string; limit?: number };

/** The query for a request's filters, and the filters as they were understood. */
export async function queryFor(
  { log, entityType }: RouteServices,
  { q: search, order, limit, ...typed }: Given,
) {
  for (const name of ['entityId', 'withRelated'] as const) {
    if (typed[name] && !entityType) throw badParameter(name, 'needs "entityType".');
  }
  const filters = await readFilters({ ...typed, entityType, search }, log);
  let query: AuditQuery = applyFilters(log.query, filters);
  if (order === 'oldestFirst') query = query.oldestFirst();
  return { query: limit ? query.limit(limit) : query, filters: { ...filters, order, limit } };
}
