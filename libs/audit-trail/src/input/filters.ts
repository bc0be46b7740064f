import type { AuditAction, AuditEntry, AuditLevel, AuditSource } from '../entry/audit-entry.js';
import type { AuditQuery } from '../history/audit-query.js';
import type { Catalog } from '../policy/catalog.js';
import { readEntityId } from './entity-ids.js';
import { readFields } from './fields.js';
import { InputError } from './input.error.js';
import { keywordIn } from './names.js';
import { integerIn, readId, trimmed, withPlusSigns, type HasEntries } from './spellings.js';
import { readPeriod, type Origin } from './times.js';

/** The filters of the routes and of the command line, as they were typed. */
export interface TypedFilters {
  /** As `readEntityType()` gives it. That is called first, since the type may choose the data source. */
  entityType?: string;
  entityId?: string;
  withRelated?: string[];
  action?: AuditAction[];
  actorId?: string;
  impersonatorId?: string;
  transactionId?: string;
  requestId?: string;
  level?: AuditLevel[];
  group?: string;
  source?: AuditSource[];
  changedField?: string[];
  search?: string;
  since?: string;
  until?: string;
}

export type Filters = Omit<TypedFilters, 'since' | 'until'> & { since?: Date; until?: Date };

/** What the filters are read against. */
export interface Log {
  /** All entries that the caller may see. No other entry decides what a text means. */
  query: AuditQuery;
  entryWithId(id: string): Promise<AuditEntry | null>;
  /** Those of the data sources that the query may turn to, its default first. */
  catalogs: readonly Catalog[];
  now: Date;
  origin: Origin;
}

/** The filters that take an id without a type, with their methods. */
const ID_FILTERS = [
  ['actorId', 'actor'],
  ['impersonatorId', 'impersonator'],
  ['requestId', 'request'],
  ['group', 'group'],
] as const;

/** Puts each filter in the log's own spelling, or throws an `InputError` if it can never match. */
export async function readFilters(typed: TypedFilters, log: Log): Promise<Filters> {
  const { query } = log;
  const { entityType, entityId, withRelated, transactionId, changedField } = typed;
  const filters: Filters = { ...typed, ...readPeriod(typed, log.now, log.origin) };

  if (entityType !== undefined && entityId !== undefined) {
    const others = log.origin === 'url' ? [withPlusSigns(entityId)] : [];
    filters.entityId = await readRowId(entityType, entityId, log, others);
  }
  if (entityType !== undefined && withRelated) {
    const relations = catalogOf(log, entityType)?.subjectOf(entityType)?.metadata.relations ?? [];
    const paths = relations.map(({ propertyPath }) => propertyPath);
    // The query refuses an unknown relation, and lists those that it takes.
    filters.withRelated = withRelated.map((name) => keywordIn(name, paths) ?? name);
  }
  for (const [name, method] of ID_FILTERS) {
    const id = typed[name];
    if (id === undefined) continue;
    filters[name] = await readLooseId(name, id, (each) => query[method](each).exists(), log.origin);
  }
  const entry = transactionId && (await log.entryWithId(transactionId));
  if (entry) {
    const hint = `It is the id of an entry, whose transaction is ${entry.transactionId}.`;
    throw new InputError('transactionId', `There is no transaction ${transactionId}. ${hint}`);
  }
  if (changedField) filters.changedField = await readChangedFields(changedField, typed, log);
  return filters;
}

/** For a list of deletions, in which any other action can never match. */
export function checkDeleteActions(actions: AuditAction[] = []): void {
  const other = actions.find((action) => action !== 'delete' && action !== 'soft_delete');
  if (!other) return;
  throw new InputError('action', `A deletion's action is delete or soft_delete, never ${other}.`);
}

export function applyFilters(query: AuditQuery, filters: Filters): AuditQuery {
  if (filters.entityType) query = query.entity(filters.entityType, filters.entityId);
  if (filters.withRelated) query = query.withRelated(...filters.withRelated);
  if (filters.action) query = query.action(...filters.action);
  for (const [name, method] of ID_FILTERS) if (filters[name]) query = query[method](filters[name]);
  if (filters.transactionId) query = query.transaction(filters.transactionId);
  if (filters.level) query = query.level(...filters.level);
  if (filters.source) query = query.source(...filters.source);
  if (filters.changedField) query = query.changedField(...filters.changedField);
  if (filters.search !== undefined) query = query.search(filters.search);
  if (filters.since) query = query.since(filters.since);
  return filters.until ? query.until(filters.until) : query;
}

export function readRowId(
  type: string,
  typed: string,
  log: Log,
  others?: string[],
): Promise<string> {
  const hasEntries = (id: string) => log.query.entity(type, id).exists();
  return readEntityId(typed, catalogOf(log, type)?.subjectOf(type), hasEntries, others);
}

/** For reading, where each entry shows the id that was understood. */
export function readLooseId(
  parameter: string,
  typed: string,
  hasEntries: HasEntries,
  origin: Origin,
): Promise<string> {
  const withPlus = origin === 'url' ? [withPlusSigns(typed), withPlusSigns(trimmed(typed))] : [];
  const lowerCase = [trimmed(typed), ...withPlus].map((id) => id.toLowerCase());
  const others = [...withPlus, integerIn(typed), ...lowerCase];
  return readId(parameter, typed, hasEntries, others);
}

async function readChangedFields(
  names: string[],
  { entityType, withRelated }: TypedFilters,
  log: Log,
): Promise<string[]> {
  const owner = withRelated ? undefined : entityType;
  const catalog = catalogOf(log, entityType);
  const entities = owner === undefined ? catalog?.auditedEntities() : [catalog?.subjectOf(owner)];
  const policies = (entities ?? []).flatMap(
    (each) => (each && catalog?.policiesOf(each.metadata)) ?? [],
  );
  const entries = owner === undefined ? log.query : log.query.entity(owner);
  const fields: string[] = [];
  for (const name of names) {
    const hasEntries = (each: string) => entries.changedField(each).exists();
    fields.push(...(await readFields(name, policies, owner, hasEntries)));
  }
  return [...new Set(fields)];
}

function catalogOf({ catalogs }: Log, entityType: string | undefined): Catalog | undefined {
  return catalogs.find((catalog) => entityType && catalog.subjectOf(entityType)) ?? catalogs[0];
}
