import type { EntityTarget, ObjectLiteral } from 'typeorm';
import type { Filter, SeqRange } from '../store/entry-filter.js';
import { isCollection } from '../metadata/relations.js';
import type { RelationMetadata } from '../metadata/table.js';
import type { HistorySource } from './history-source.js';
import { AuditQueryError } from './audit-query.error.js';
import { storedNamesOf, type EntityId } from './entity-filter.js';
import { LiveRows } from './live-rows.js';
import { MembershipIntervals } from './membership-intervals.js';
import { aboutTable, RowTables, type TenantScope } from './row-table.js';

/** The entity that a query is about, and the relations whose members it includes. */
export interface QueryTarget {
  type: EntityTarget<ObjectLiteral>;
  id?: EntityId;
  relations: string[];
}

export function checkTarget(source: HistorySource, subject: QueryTarget): void {
  storedNamesOf(source.catalog, subject.type, subject.id);
  relationsOf(source, subject);
}

export async function filtersOf(
  source: HistorySource,
  subject: QueryTarget,
  scope: TenantScope,
): Promise<Filter[]> {
  const { catalog } = source;
  const { names, ids } = storedNamesOf(catalog, subject.type, subject.id);
  const own: Filter[] = [{ column: 'entity_type', values: names }];
  if (ids) own.push({ column: 'entity_id', values: ids });

  const anyOf = [own];
  for (const relation of relationsOf(source, subject)) {
    const { names: values } = storedNamesOf(
      catalog,
      relation.inverseEntityMetadata.target,
      undefined,
    );
    const ofType: Filter = { column: 'entity_type', values };
    const members = ids ? await membersOf(source, relation, { names, ids }, scope) : [];
    anyOf.push([ofType, ...members]);
  }
  return anyOf.length > 1 ? [{ anyOf }] : own;
}

/** Selects the entries that a relation's members got while they belonged to one row. */
function membersOf(
  source: HistorySource,
  relation: RelationMetadata,
  { names, ids }: { names: string[]; ids: string[] },
  scope: TenantScope,
): Promise<Filter[]> {
  const { catalog, store, dialect } = source;
  const table = catalog.schema.tableOf(relation.entityMetadata);
  const own: Filter[] = [
    { column: 'entity_type', values: names },
    { column: 'entity_id', values: ids },
  ];
  return LiveRows.reading(source, undefined, async (rows) => {
    const tables = await RowTables.of(
      store,
      dialect.tables,
      { table, names, ids },
      rows.connection,
    );
    const ofMembers: Filter[] = [];
    if (!tables.hasOnlyDefault) {
      const entityTable = tables.choose(scope, 'leave out withRelated()');
      await rows.readFrom(table, entityTable, rows.tablesOf(relation));
      const members = catalog.schema.tableOf(relation.inverseEntityMetadata);
      own.push(aboutTable(entityTable, scope.tenantId));
      ofMembers.push(aboutTable(await rows.entityTableOf(members), scope.tenantId));
    }
    const intervals = new MembershipIntervals(source, rows, relation);
    return [...ofMembers, ...filtersForRanges(await intervals.of(ids, own, ofMembers))];
  });
}

/**
 * The list of all ids lets the database use its index. Members with equal ranges share a filter.
 */
function filtersForRanges(memberships: [string, SeqRange][]): Filter[] {
  const bySpan = new Map<string, { span: SeqRange; values: string[] }>();
  for (const [id, span] of memberships) {
    const key = `${span.from}-${span.to}`;
    if (!bySpan.get(key)?.values.push(id)) bySpan.set(key, { span, values: [id] });
  }
  const anyOf = [...bySpan.values()].map(({ span, values }): Filter[] => [
    { column: 'entity_id', values },
    { span },
  ]);
  return [{ column: 'entity_id', values: [...new Set(memberships.map(([id]) => id))] }, { anyOf }];
}

function relationsOf(
  { catalog }: HistorySource,
  { type, relations }: QueryTarget,
): RelationMetadata[] {
  if (relations.length === 0) return [];
  const subject = catalog.subjectOf(type);
  const known = (subject?.metadata.relations ?? []).filter(
    (relation) => isCollection(relation) || relation.isOneToOneNotOwner,
  );
  return relations.map((name) => {
    const relation = known.find(({ propertyPath }) => propertyPath === name);
    if (relation) return relation;
    const paths = known.map(({ propertyPath }) => propertyPath).join(', ') || 'none';
    throw new AuditQueryError(
      'withRelated',
      `names "${name}", which is not a relation to children of ${subject?.name ?? 'the entity'}. It has ${paths}.`,
    );
  });
}
