import type { EntityMetadata, ObjectLiteral } from 'typeorm';
import type { Json } from '../entry/json.js';
import { AuditTrailError } from '../errors/audit-trail.error.js';
import type { Column, ColumnMetadata } from '../metadata/column.js';
import { unlessThrowing } from '../metadata/entity-id.js';
import { fromRecorded } from '../metadata/properties.js';
import type { Row, Table } from '../metadata/table.js';
import { valueOf } from '../metadata/values.js';
import type { PropertyRules } from './property-rules.js';

/** The usual names of a row's tenant. */
export const TENANT_PROPERTY = /^tenant(Id|_id|\.id)?$/;

/** The column that `tenantBy` names: by its property, or by the relation that it holds. */
export function tenantColumnOf(
  entity: EntityMetadata,
  path: string,
  rules: PropertyRules,
): ColumnMetadata {
  const refusal = (problem: string) =>
    new AuditTrailError(`@Auditable() on ${entity.name}: "tenantBy" names "${path}", ${problem}.`);
  const stored = entity.columns.filter((column) => !column.isVirtualProperty);
  const joinColumns = entity.findRelationWithPropertyPath(path)?.joinColumns ?? [];
  const [column, ...others] = stored.filter(
    (each) => each.propertyPath === path || joinColumns.includes(each),
  );
  if (!column || others.length > 0) {
    throw refusal(
      `which is not one column of its own table. It has ` +
        stored.map(({ propertyPath }) => propertyPath).join(', '),
    );
  }
  const finding = rules.findingOnColumn(entity, column);
  if (finding?.mask && !finding.isGuess) {
    throw refusal(
      'which is masked, but every entry would hold its value. If it is no secret, list it in ' +
        '"unmaskedProperties"',
    );
  }
  return column;
}

/** A row's tenant as the application writes its id. Null for a row that has none. */
export function tenantIn(column: Column, row: Row | undefined): string | null {
  return tenantOfValue(column, valueOf(column, row?.[column.index]));
}

export function tenantOfValue(column: Column, recorded: Json): string | null {
  if (recorded === null) return null;
  return (
    tenantText(unlessThrowing(() => fromRecorded(column.metadata, recorded))) ??
    tenantText(recorded) ??
    null
  );
}

/** Without `tenantBy`, a property by the usual name still tells a foreign row. */
export function likelyTenantColumnOf({
  tenantColumn,
  table,
}: {
  tenantColumn?: Column;
  table: Table;
}) {
  return (
    tenantColumn ??
    table.columns.find(({ metadata }) => TENANT_PROPERTY.test(metadata.propertyPath))
  );
}

/** Undefined unless the entity has that property loaded. */
export function tenantOfEntity({ metadata }: Column, entity: ObjectLiteral): string | undefined {
  return tenantText(metadata.getEntityValue(entity));
}

function tenantText(value: unknown): string | undefined {
  const isId = ['string', 'number', 'bigint'].includes(typeof value) && value !== '';
  return isId ? `${value as string | number | bigint}` : undefined;
}
