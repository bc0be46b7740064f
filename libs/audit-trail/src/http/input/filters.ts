import { ACTIONS, LEVELS, SOURCES } from '../../entry/audit-entry.js';
import type { AuditQuery } from '../../history/audit-query.js';
import { badParameter } from '../http-error.js';
import { choice, instant, list, text, uuid, type ValuesOf } from './parameter.js';

export const FILTERS = {
  entityType: text('The stored name of an entity'),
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
  since: instant('At or after'),
  until: instant('At or before'),
};

export const ORDER = choice('The default is newestFirst', ['newestFirst', 'oldestFirst']);

type Filters = ValuesOf<typeof FILTERS> & { order?: string; limit?: number };

export function applyFilters(query: AuditQuery, filters: Filters): AuditQuery {
  for (const name of ['entityId', 'withRelated'] as const) {
    if (filters[name] && !filters.entityType) throw badParameter(name, 'needs "entityType".');
  }
  if (filters.entityType) query = query.entity(filters.entityType, filters.entityId);
  if (filters.withRelated) query = query.withRelated(...filters.withRelated);
  if (filters.action) query = query.action(...filters.action);
  if (filters.actorId) query = query.actor(filters.actorId);
  if (filters.impersonatorId) query = query.impersonator(filters.impersonatorId);
  if (filters.transactionId) query = query.transaction(filters.transactionId);
  if (filters.requestId) query = query.request(filters.requestId);
  if (filters.level) query = query.level(...filters.level);
  if (filters.group) query = query.group(filters.group);
  if (filters.source) query = query.source(...filters.source);
  if (filters.changedField) query = query.changedField(...filters.changedField);
  if (filters.since) query = query.since(filters.since);
  if (filters.until) query = query.until(filters.until);
  if (filters.order === 'oldestFirst') query = query.oldestFirst();
  return filters.limit ? query.limit(filters.limit) : query;
}
