import { acceptAnything, mustBeOneOf } from '../../validation/checks.js';
import type { Schema } from '../../metadata/schema.js';
import { isContent, type LifecycleConventions } from '../conventions.js';
import {
  mustBePropertyNames,
  usesOf,
  type BehaviourDeclaration,
  type ColumnProperty,
} from '../declaration.js';
import type { StampOptions } from '../decorators.js';
import type { StampPlan, StampColumn } from './stamp.js';

type Triggers = Pick<StampPlan, 'triggers' | 'collections' | 'related'>;

export function planStamp(
  declaration: BehaviourDeclaration<StampOptions>,
  what: StampPlan['what'],
  schema: Schema,
  conventions: LifecycleConventions,
): StampPlan {
  declaration.check({
    on: mustBeOneOf(['create', 'update', 'change', 'softDelete']),
    field: mustBePropertyNames,
    value: acceptAnything,
  });
  const { on = 'update', field, value } = declaration.options;
  if (on !== 'change' && (field !== undefined || value !== undefined)) {
    declaration.fail(`"field" and "value" belong to on: 'change', but "on" is '${on}'.`);
  }

  const column = what === 'time' ? timeColumn(declaration) : actorColumn(declaration, schema);
  const stamp: StampPlan = {
    ...column,
    declaration,
    on,
    triggers: [],
    collections: [],
    related: [],
  };
  if (on === 'update') Object.assign(stamp, updateTriggers(declaration, conventions));
  if (on === 'change') Object.assign(stamp, fieldTriggers(declaration, schema));
  if (
    on === 'change' &&
    stamp.triggers.length === 1 &&
    stamp.triggers[0]?.column === stamp.column
  ) {
    declaration.fail('"field" names the stamp itself. Name the property to watch.');
  }
  if (on === 'softDelete') {
    const deleted =
      conventions.softDeleteColumnOf(declaration.entity) ??
      declaration.fail(
        `${declaration.entity.name} cannot be soft-deleted. Give it a @DeleteDateColumn().`,
      );
    stamp.triggers = [declaration.propertyOf(deleted)];
    if (!stamp.metadata.isNullable) {
      declaration.fail('it is empty until the row is soft-deleted. Make the column nullable.');
    }
  }
  return stamp;
}

export function holdsTime({ metadata: { type }, column: { kind } }: ColumnProperty): boolean {
  if (isSmallInteger(type)) return false;
  return ['instant', 'integer', 'bigint'].includes(kind) || /^(date|time)/.test(String(type));
}

function isSmallInteger(type: unknown): boolean {
  return /^((tiny|small|medium)int|int2|year)$/.test(String(type));
}

function timeColumn(declaration: BehaviourDeclaration): StampColumn {
  const property = declaration.decoratedColumn();
  const { isArray, relationMetadata, transformer } = property.metadata;
  if ((holdsTime(property) || transformer) && !isArray && !relationMetadata) {
    return { ...property, what: 'time' };
  }
  if (isSmallInteger(property.metadata.type)) {
    declaration.fail('the column is too small for a time in seconds. Make it an int or a bigint.');
  }
  return declaration.fail(
    'the column cannot hold a time. Make it a date, time, timestamp or integer column.',
  );
}

function actorColumn(declaration: BehaviourDeclaration, schema: Schema): StampColumn {
  const property = declaration.decoratedColumn();
  const { isArray, relationMetadata: relation } = property.metadata;
  if (
    isArray ||
    holdsDate(property) ||
    !['text', 'integer', 'bigint'].includes(property.column.kind)
  ) {
    declaration.fail(
      "the column cannot hold an actor's id. Make it a text or integer column, or a relation to your users.",
    );
  }
  return { ...property, what: 'actor', users: relation && schema.referenceThrough(relation) };
}

export function holdsDate(property: ColumnProperty): boolean {
  return holdsTime(property) && !['integer', 'bigint'].includes(property.column.kind);
}

/** The triggers of `on: 'update'`: all content columns and collections, but no rollups. */
function updateTriggers(
  declaration: BehaviourDeclaration,
  conventions: LifecycleConventions,
): Partial<Triggers> {
  const { family } = declaration;
  const triggers = family.flatMap((relative) =>
    relative.columns
      .filter((column) => isContent(relative, column, conventions))
      .filter((column) => !family.some((each) => usesOf(each, 'Rollup').has(column.propertyPath)))
      .map((column) => declaration.propertyOf(column, relative)),
  );
  const collections = captureCollections(declaration, conventions);
  return { triggers, collections };
}

/** Starts capturing the entity's collections, except ignored ones, and returns their paths. */
export function captureCollections(
  declaration: BehaviourDeclaration,
  conventions: LifecycleConventions,
): string[] {
  const paths = declaration.family.flatMap((entity) => {
    const collections = entity.relations.filter(
      (relation) =>
        (relation.isOneToMany || relation.isManyToMany) && !conventions.isIgnored(entity, relation),
    );
    declaration.capture(entity, collections);
    return collections.map(({ propertyPath }) => propertyPath);
  });
  return [...new Set(paths)];
}

function fieldTriggers(declaration: BehaviourDeclaration<StampOptions>, schema: Schema): Triggers {
  const { entity, options } = declaration;
  const found: Triggers = { triggers: [], collections: [], related: [] };
  for (const name of [
    options.field ?? declaration.fail(`on: 'change' needs a "field" to watch.`),
  ].flat()) {
    const path = declaration.pathFor(name);
    const columns = declaration.columnsAt(path);
    const relation = entity.relations.find(({ propertyPath }) =>
      `${path}.`.startsWith(`${propertyPath}.`),
    );

    if (columns.length > 0) {
      found.triggers.push(...columns);
    } else if (relation?.propertyPath === path && (relation.isOneToMany || relation.isManyToMany)) {
      if (options.value !== undefined)
        declaration.fail(`"${name}" is a collection, and has no "value" to reach.`);
      declaration.capture(entity, [relation]);
      found.collections.push(path);
    } else if (relation?.isWithJoinColumn) {
      const parent = relation.inverseEntityMetadata;
      const inner = path.slice(relation.propertyPath.length + 1);
      declaration.capture(parent);
      const triggers = declaration.columnsAt(inner, parent);
      if (triggers.length === 0) declaration.failUnknown('field', inner, parent);
      found.related.push({ reference: schema.referenceThrough(relation), triggers });
    } else {
      declaration.failUnknown('field', name);
    }
  }
  return found;
}
