import type { EntityMetadata } from 'typeorm';
import type { AuditAction, AuditLevel } from '../entry/audit-entry.js';
import { AuditTrailError } from '../errors/audit-trail.error.js';
import type { PolicySettings } from './policy-settings.js';
import { isTreeBookkeeping, type Column } from '../metadata/column.js';
import type { Key } from '../metadata/entity-id.js';
import { familyOf, rootOf } from '../metadata/inheritance.js';
import { isCollection } from '../metadata/relations.js';
import type { Schema } from '../metadata/schema.js';
import type { RelationMetadata, Table } from '../metadata/table.js';
import { conditionsOf, type AuditableOptions, type Condition } from './auditable.decorator.js';
import { labellingOf, type Labelling } from './labelling.js';
import { tenantColumnOf } from './row-tenants.js';
import type { EntityDeclaration } from './declarations.js';
import { twinsOf } from './shared-tables.js';
import type { PropertyRules } from './property-rules.js';
import type { Field } from './field.js';

/** How entries about an entity are named, and which are recorded. */
export interface EntityAuditOptions {
  metadata: EntityMetadata;
  name: string;
  /** The `entityType`s of its entries: `name`, then the former ones. */
  storedNames: string[];
  label: string;
  actions: ReadonlySet<AuditAction>;
  level: AuditLevel;
  group: string | null;
  conditions: Condition[];
  labelBy: AuditableOptions['labelBy'];
  tenantBy?: string;
}

/** How an audited entity's rows become entries. Worked out once, at boot. */
export interface Policy extends EntityAuditOptions {
  table: Table;
  key: Key;
  /** The application chooses the primary key, and has not listed it in `unmaskedProperties`. */
  hasSearchedKey: boolean;
  fields: Field[];
  /** The recorded to-many relations, by property path, with their masks. */
  collections: Map<string, { mask?: string }>;
  softDeleteColumn?: Column;
  labelling?: Labelling;
  /** What `tenantBy` names. */
  tenantColumn?: Column;
}

export function entityAuditOptionsOf(
  metadata: EntityMetadata,
  declared: EntityDeclaration,
  settings: PolicySettings,
): EntityAuditOptions {
  const name = declared.name ?? metadata.name;
  return {
    metadata,
    name,
    storedNames: [name, ...(declared.formerNames ?? [])],
    label: declared.label ?? name,
    actions: new Set(declared.isExempt ? [] : (declared.actions ?? settings.actions)),
    level: declared.level ?? 'info',
    group: declared.group ?? null,
    conditions: conditionsOf(metadata.target),
    labelBy: declared.labelBy,
    tenantBy: declared.tenantBy,
  };
}

export function recordedRelationsOf(
  metadata: EntityMetadata,
  rules: PropertyRules,
): RelationMetadata[] {
  return metadata.relations.filter(
    (relation) => isCollection(relation) && !rules.isExcluded(metadata, relation),
  );
}

export function policyOf(
  options: EntityAuditOptions,
  schema: Schema,
  rules: PropertyRules,
): Policy {
  const { metadata } = options;
  const secretKey = metadata.primaryColumns.find((key) => rules.maskOfColumn(metadata, key));
  if (secretKey) {
    throw new AuditTrailError(
      `${metadata.name}.${secretKey.propertyPath} counts as a secret, but it is the primary key, ` +
        'which every entry holds. Give the entity another key, or list it in "ignoredEntities". ' +
        'If it is no secret, list it in @Auditable({ unmaskedProperties }).',
    );
  }

  const table = schema.tableOf(metadata);
  const softDelete = rules.softDeleteColumnOf(metadata);
  const tenant = options.tenantBy && tenantColumnOf(metadata, options.tenantBy, rules);
  const fields = fieldsOf(metadata, table, rules);
  return {
    ...options,
    table,
    key: schema.keyOf(metadata),
    hasSearchedKey: metadata.primaryColumns.some(
      (key) => !key.isGenerated && !rules.isUnmasked(metadata, key),
    ),
    fields,
    labelling: labellingOf(metadata, options.labelBy, fields),
    tenantColumn: tenant ? schema.columnOf(table, tenant) : undefined,
    collections: new Map(
      [
        ...twinsOf(metadata, table).filter((twin) => !rules.withholdsColumns(twin)),
        metadata,
      ].flatMap((entity) =>
        recordedRelationsOf(entity, rules).map(
          (relation) =>
            [relation.propertyPath, { mask: rules.maskOfCollection(entity, relation) }] as const,
        ),
      ),
    ),
    softDeleteColumn: softDelete && schema.columnOf(table, softDelete),
  };
}

function fieldsOf(metadata: EntityMetadata, table: Table, rules: PropertyRules): Field[] {
  const fields = new Map<string, Field>();
  const seen = new Set<Column>();
  const twins = twinsOf(metadata, table);
  const relatives = familyOf(rootOf(metadata)).filter((entity) => !twins.includes(entity));

  for (const entity of [metadata, ...relatives, ...twins]) {
    for (const property of entity.columns) {
      const column = table.columns.find(({ name }) => name === property.databaseName);
      if (!column || seen.has(column) || property.isVirtualProperty) continue;
      seen.add(column);
      const isOfTwin = twins.includes(entity);
      const owner = isOfTwin
        ? entity
        : (relatives.find(({ target }) => target === property.target) ?? metadata);
      const isOwn = !isOfTwin && (owner === metadata || familyOf(owner).includes(metadata));
      if (isTreeBookkeeping(property) || !rules.isRecorded(isOwn ? metadata : owner, property))
        continue;

      const relation = property.isVirtual ? property.relationMetadata : undefined;
      const path = relation?.propertyPath ?? property.propertyPath;
      const isTaken = isOfTwin && metadata.findColumnsWithPropertyPath(path).length > 0;
      const name = isTaken ? `${entity.name}.${path}` : path;
      const field = fields.get(name) ?? {
        name,
        columns: new Map<string, Column>(),
        property,
        isBookkeeping: rules.isBookkeeping(isOwn ? metadata : owner, property),
        isBorrowed: !isOwn,
        ...rules.searchOf(entity, property, table),
      };
      field.columns.set(property.referencedColumn?.propertyPath ?? name, column);
      field.mask ??= rules.maskOfColumn(entity, property);
      fields.set(name, field);
    }
  }
  return [...fields.values()];
}
