import type { EntityMetadata } from 'typeorm';
import type { AuditAction } from '../entry/audit-entry.js';
import { isTreeBookkeeping, type ColumnMetadata } from '../metadata/column.js';
import { rootOf } from '../metadata/inheritance.js';
import { REASONS, type EntityDeclaration } from './declarations.js';
import type { Policy } from './policy.js';
import type { Field } from './field.js';
import type { Finding, PropertyRules } from './property-rules.js';
import { isChildColumn } from './shared-tables.js';

/** What `audit-trail inspect --json` prints. People compare it in CI, so its order is fixed. */
export interface Inspection {
  enabled: boolean;
  entities: EntityInspection[];
}

export interface EntityInspection {
  entity: string;
  /** The name in its entries. Null if it is not audited. */
  entityType: string | null;
  table: string;
  audited: boolean;
  reason: string;
  actions: AuditAction[];
  properties: PropertyInspection[];
}

export interface PropertyInspection {
  /** The key in an entry's `changes`. */
  property: string;
  /** `unsure` is recorded in the clear, although it may hold a secret. */
  treatment: 'recorded' | 'masked' | 'ignored' | 'unsure';
  reason: string;
}

/** Describes the policies that recording follows, and the entities that have none. */
export function inspectionOf(
  declarations: ReadonlyMap<EntityMetadata, EntityDeclaration>,
  policies: Policy[],
  standIns: ReadonlyMap<EntityMetadata, EntityMetadata>,
  rules: PropertyRules,
): EntityInspection[] {
  const isUnaudited = (entity: EntityMetadata) => {
    const declared = declarations.get(entity);
    return !declared?.isAuditable || declared.isExempt;
  };
  const entities = [...declarations].flatMap(([entity, { reason }]): EntityInspection[] => {
    if (entity.isJunction) return [];
    const policy = policies.find(({ metadata }) => metadata === (standIns.get(entity) ?? entity));
    return [
      {
        entity: entity.name,
        entityType: policy?.name ?? null,
        table: entity.tableName,
        audited: !!policy,
        reason: REASONS[reason],
        actions: [...(policy?.actions ?? [])].sort(),
        properties: policy ? propertiesOf(entity, policy, isUnaudited, rules) : [],
      },
    ];
  });
  return sortedBy(entities, ({ entity, table }) => `${entity} ${table}`);
}

/** The boot warning that lists the unmasked properties which may hold secrets, if there are any. */
export function unsureWarnings(entities: EntityInspection[]): string[] {
  const lines = entities.flatMap(({ entity, properties }) =>
    properties
      .filter(({ treatment }) => treatment === 'unsure')
      .map(({ property, reason }) => `\n- ${entity}.${property}: ${reason}`),
  );
  if (lines.length === 0) return [];
  return [
    `These properties may hold secrets, and are recorded in the clear:${lines.join('')}\n` +
      'List each in its entity\'s "sensitiveProperties" to mask it, or in "unmaskedProperties" if ' +
      'it is no secret. If a primary key is a secret, list its entity in "ignoredEntities".',
  ];
}

/** If several entities map one table, `policy` may belong to another of them. */
function propertiesOf(
  metadata: EntityMetadata,
  policy: Policy,
  isUnaudited: (entity: EntityMetadata) => boolean,
  rules: PropertyRules,
): PropertyInspection[] {
  const { fields, collections } = policy;
  const found = new Map<string, Omit<PropertyInspection, 'property'>>();

  for (const field of fields) {
    const names = [...field.columns.values()].map(({ name }) => name);
    // An unaudited entity has no list of its own, so its columns appear where they are recorded.
    const declaring = field.property.entityMetadata;
    const isAdopted =
      metadata === policy.metadata &&
      rootOf(declaring) !== rootOf(metadata) &&
      isUnaudited(declaring);
    const owner = isAdopted ? declaring : metadata;
    const columns = owner.columns.filter(({ databaseName }) => names.includes(databaseName));
    if (columns.length === 0 || (field.isBorrowed && owner === policy.metadata)) continue;
    const findings = columns.flatMap((column) => rules.findingOnColumn(owner, column) ?? []);
    const finding = findings.find(({ mask }) => mask) ?? findings[0];
    found.set(
      field.name,
      described(finding, noteOn(field, policy, rules), field.property.isPrimary),
    );
  }

  for (const relation of metadata.relations) {
    if (!relation.isOneToMany && !relation.isManyToMany) continue;
    found.set(
      relation.propertyPath,
      collections.has(relation.propertyPath)
        ? described(rules.findingOnCollection(metadata, relation), 'the ids that join and leave')
        : {
            treatment: 'ignored',
            reason: rules.reasonToExclude(metadata, relation) ?? 'not stored',
          },
    );
  }

  const known = fields.flatMap(({ columns }) => [...columns.values()].map(({ name }) => name));
  for (const column of metadata.columns) {
    if (known.includes(column.databaseName) || isChildColumn(metadata, column)) continue;
    const { propertyPath } = (column.isVirtual && column.relationMetadata) || column;
    const reason = rules.reasonToExclude(metadata, column) ?? reasonToOmit(column);
    if (!found.has(propertyPath)) found.set(propertyPath, { treatment: 'ignored', reason });
  }

  const properties = [...found].map(([property, what]) => ({ property, ...what }));
  return sortedBy(properties, ({ property }) => property);
}

function described(
  finding: Finding | undefined,
  note: string,
  isKey = false,
): Omit<PropertyInspection, 'property'> {
  if (!finding) return { treatment: 'recorded', reason: note };
  if (finding.mask) return { treatment: 'masked', reason: finding.reason };
  const reason = isKey ? `${finding.reason}, but a primary key cannot be masked` : finding.reason;
  return { treatment: 'unsure', reason };
}

function noteOn(field: Field, { metadata }: Policy, rules: PropertyRules): string {
  if (field.property.isPrimary) return 'the primary key';
  if (rules.isUnmasked(metadata, field.property)) return 'in unmaskedProperties';
  if (field.isBookkeeping) return 'on create and delete only, as every update moves it';
  const names = field.nameColumns.map((column) => column.metadata.propertyPath).sort();
  if (names.length > 0) return `masked in rows whose ${names.join(' or ')} names a secret`;
  const isJson = [...field.columns.values()].some(({ kind }) => kind === 'json');
  return isJson ? 'secrets within it are masked' : 'no rule masks it';
}

function reasonToOmit(column: ColumnMetadata): string {
  return isTreeBookkeeping(column) ? "TypeORM's record of the tree" : 'not stored';
}

/** By code unit, which no machine's locale changes. */
function sortedBy<T>(items: T[], keyOf: (item: T) => string): T[] {
  return items.toSorted(
    (one, other) => Number(keyOf(one) > keyOf(other)) - Number(keyOf(one) < keyOf(other)),
  );
}
