import type { DataSource, EntityMetadata, EntityTarget, ObjectLiteral } from 'typeorm';
import { ACTIONS, LEVELS } from '../entry/audit-entry.js';
import { AuditTrailError } from '../errors/audit-trail.error.js';
import {
  checkOptions,
  mustBe,
  mustBeArrayOf,
  mustBeBoolean,
  mustBeOneOf,
  mustBeText,
  type Check,
} from '../validation/checks.js';
import { auditsAll, listedEntities, type PolicySettings } from './policy-settings.js';
import { MAX_LENGTHS } from '../entry/limits.js';
import { familyOf } from '../metadata/inheritance.js';
import {
  auditableOptionsOf,
  conditionsOf,
  inheritedPartOf,
  marksOf,
  type AuditableOptions,
} from './auditable.decorator.js';
import type { BootProblems } from './boot-problems.js';

/** An entity's options, from its decorators and from the module. */
export interface EntityDeclaration extends AuditableOptions {
  /** Marked or listed as auditable, whether or not it is then switched off. */
  isAuditable: boolean;
  /** Switched off, so that not even `AuditLogger.access()` records it. */
  isExempt: boolean;
  /** Why it is audited, or why not. */
  reason: keyof typeof REASONS;
}

export const REASONS = {
  decorated: '@Auditable()',
  listed: 'listed in entities',
  all: "entities: 'all'",
  ignored: 'in ignoredEntities',
  disabled: 'enabled: false',
  view: "a view, which entities: 'all' skips",
  internal: "a table of TypeORM's own",
  unmarked: 'neither @Auditable() nor in entities',
};

const PROPERTY_LISTS = ['ignoredProperties', 'sensitiveProperties', 'unmaskedProperties'] as const;

const CHECKS: Record<keyof AuditableOptions, Check> = {
  name: mustBeText(MAX_LENGTHS.entityType),
  formerNames: mustBeArrayOf(mustBeText(MAX_LENGTHS.entityType)),
  label: mustBeText(255),
  labelBy: mustBe(
    "a property's name or a function",
    (value) => typeof value === 'function' || (typeof value === 'string' && value !== ''),
  ),
  tenantBy: mustBeText(255),
  enabled: mustBeBoolean,
  actions: mustBeArrayOf(mustBeOneOf(ACTIONS)),
  ignoredProperties: mustBeArrayOf(mustBeText(255)),
  sensitiveProperties: mustBeArrayOf(mustBeText(255)),
  unmaskedProperties: mustBeArrayOf(mustBeText(255)),
  level: mustBeOneOf(LEVELS),
  group: mustBeText(MAX_LENGTHS.group),
};

/** Merges each entity's decorators with the module's options, and validates the result. */
export function declarationsOf(
  dataSource: DataSource,
  settings: PolicySettings,
  problems: BootProblems,
) {
  const metadataOf = (target: EntityTarget<ObjectLiteral>) =>
    dataSource.hasMetadata(target) ? [dataSource.getMetadata(target)] : [];
  const listed = listedEntities(settings).flatMap(({ target, ...options }) =>
    metadataOf(target).map((entity) => ({ entity, options })),
  );
  for (const { entity, options } of listed) {
    checkOptions(`AuditTrailModule: the item of "entities" for ${entity.name}`, options, CHECKS);
  }
  const ignored = settings.ignoredEntities.flatMap(metadataOf);

  const declarations = new Map<EntityMetadata, EntityDeclaration>();
  for (const metadata of dataSource.entityMetadatas) {
    const isCoveredBy = (entity: EntityMetadata) => familyOf(entity).includes(metadata);
    const layers = [
      ...auditableOptionsOf(metadata.target),
      ...listed
        .filter(({ entity }) => isCoveredBy(entity))
        .map(({ entity, options }) => (entity === metadata ? options : inheritedPartOf(options))),
    ];
    layers.forEach((options) => checkOptions(`@Auditable() on ${metadata.name}`, options, CHECKS));
    const options = merge(layers);
    const reasonOf = (): EntityDeclaration['reason'] => {
      if (ignored.some(isCoveredBy)) return 'ignored';
      if (options.enabled === false) return 'disabled';
      if (auditableOptionsOf(metadata.target).length > 0) return 'decorated';
      if (layers.length > 0) return 'listed';
      if (belongsToTypeOrm(dataSource, metadata)) return 'internal';
      if (!auditsAll(settings)) return 'unmarked';
      return metadata.tableType === 'view' ? 'view' : 'all';
    };
    const reason = reasonOf();
    const isExempt = reason === 'ignored' || reason === 'disabled';
    const isAuditable = layers.length > 0 || reason === 'all' || (auditsAll(settings) && isExempt);
    const declaration = { ...options, isAuditable, isExempt, reason };
    problems.attempt(() => checkPlacement(dataSource, metadata, declaration));
    declarations.set(metadata, declaration);
  }
  return declarations;
}

/** The warning about the views that `entities: 'all'` skips, if there are any. */
export function skippedViewWarnings(
  declarations: Map<EntityMetadata, EntityDeclaration>,
): string[] {
  const views = [...declarations].filter(([, { reason }]) => reason === 'view');
  if (views.length === 0) return [];
  return [
    `entities: 'all' skips views: ${views.map(([{ name }]) => name).join(', ')}. Their tables ` +
      'are audited, where entities map them. List a view in "ignoredEntities" to end this warning.',
  ];
}

/** Junction and closure tables are recorded as relations, and the query cache holds only copies. */
function belongsToTypeOrm({ options: { cache } }: DataSource, entity: EntityMetadata): boolean {
  const cacheTable = (typeof cache === 'object' && cache.tableName) || 'query-result-cache';
  return entity.isJunction || entity.tableName === cacheTable;
}

/** Lists of properties add up, so that a subclass cannot lift a mask by accident. */
function merge(layers: AuditableOptions[]): AuditableOptions {
  const entries = layers.flatMap((layer) => Object.entries(layer));
  const merged: AuditableOptions = Object.fromEntries(
    entries.filter(([, value]) => value !== undefined),
  );
  for (const list of PROPERTY_LISTS) merged[list] = layers.flatMap((layer) => layer[list] ?? []);
  merged.formerNames = [...new Set(layers.flatMap((layer) => layer.formerNames ?? []))];
  return merged;
}

function checkPlacement(
  dataSource: DataSource,
  metadata: EntityMetadata,
  declaration: EntityDeclaration,
): void {
  const { name, target } = metadata;
  if (declaration.isAuditable && !declaration.isExempt && metadata.tableType === 'view') {
    throw new AuditTrailError(
      `${name} is a view, and cannot be audited. Audit its tables instead.`,
    );
  }
  if (!declaration.isAuditable && conditionsOf(target).length > 0) {
    throw new AuditTrailError(
      `${name} has an @AuditCondition() but is not audited. Add @Auditable().`,
    );
  }

  const members = [...metadata.columns, ...metadata.relations, ...metadata.allEmbeddeds];
  const paths = new Set(members.map(({ propertyPath }) => propertyPath));
  for (const list of PROPERTY_LISTS) {
    const unknown = declaration[list]?.find((path) => !paths.has(path));
    if (unknown === undefined) continue;
    throw new AuditTrailError(
      `@Auditable() on ${name}: "${list}" names "${unknown}", which ${name} does not store. ` +
        `It has ${[...paths].join(', ')}.`,
    );
  }

  checkMarks(name, target, '', paths);
  for (const { type, propertyPath } of metadata.allEmbeddeds) {
    checkMarks(name, type, `${propertyPath}.`, paths);
    const isDecorated = auditableOptionsOf(type).length + conditionsOf(type).length > 0;
    if (isDecorated && !dataSource.hasMetadata(type)) {
      throw new AuditTrailError(
        `${name}.${propertyPath} is embedded, so @Auditable() and @AuditCondition() have no ` +
          `effect on its class. Put them on ${name}.`,
      );
    }
  }
}

function checkMarks(entity: string, type: unknown, prefix: string, paths: Set<string>): void {
  const stray = marksOf(type).find(({ property }) => !paths.has(prefix + property));
  if (!stray) return;
  throw new AuditTrailError(
    `@${stray.decorator}() stands on ${entity}.${prefix}${stray.property}, which is not a column, ` +
      'an embedded object or a relation. Move it to the property that is stored.',
  );
}
