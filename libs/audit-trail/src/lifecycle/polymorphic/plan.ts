import type { DataSource, EntityMetadata } from 'typeorm';
import { mustBeOneOf, mustBeText, show, mustBeFunction } from '../../validation/checks.js';
import { familyOf } from '../../metadata/inheritance.js';
import type { LifecycleConventions } from '../conventions.js';
import type { BehaviourDeclaration, ColumnProperty } from '../declaration.js';
import type { PolymorphicRelationOptions } from '../decorators.js';

/** A `@PolymorphicRelation()`, with its names resolved. */
export interface PolymorphicPlan {
  declaration: BehaviourDeclaration;
  type: ColumnProperty;
  id: ColumnProperty;
  /** By the name that the type column holds. */
  targets: Map<string, EntityMetadata>;
  onDelete: NonNullable<PolymorphicRelationOptions['onDelete']>;
}

const INTEGER_KINDS = ['integer', 'bigint'];

export function planPolymorphic(
  declaration: BehaviourDeclaration<PolymorphicRelationOptions>,
  dataSource: DataSource,
  conventions: LifecycleConventions,
): PolymorphicPlan {
  declaration.check(
    {
      typeProperty: mustBeText(255),
      idProperty: mustBeText(255),
      targets: mustBeFunction,
      onDelete: mustBeOneOf(['CASCADE', 'SET NULL', 'NO ACTION']),
    },
    'typeProperty',
    'idProperty',
    'targets',
  );
  const { options, path } = declaration;
  const { onDelete = 'CASCADE' } = options;
  const isMapped =
    declaration.columnsAt(path).length > 0 || declaration.entity.findRelationWithPropertyPath(path);
  if (path.includes('.') || isMapped) {
    declaration.fail(
      'it belongs on a property of the entity itself that is neither a column nor a relation.',
    );
  }
  const [type, id] = (['typeProperty', 'idProperty'] as const).map(
    (option) => declaration.columnsForOption(option, options[option])[0],
  ) as [ColumnProperty, ColumnProperty];
  if (!['text', 'enum'].includes(type.column.kind))
    declaration.fail(`"${options.typeProperty}" cannot hold a type's name. Make it a varchar.`);
  if (onDelete === 'SET NULL' && !(type.metadata.isNullable && id.metadata.isNullable)) {
    declaration.fail(
      `onDelete: 'SET NULL' needs "${options.typeProperty}" and "${options.idProperty}" to be nullable.`,
    );
  }

  const targets = new Map<string, EntityMetadata>();
  for (const target of [options.targets()].flat()) {
    if (!target || !dataSource.hasMetadata(target)) {
      declaration.fail(
        `"targets" lists ${show(target)}, which is not an entity of this data source.`,
      );
    }
    const metadata = dataSource.getMetadata(target);
    const [key, ...more] = metadata.primaryColumns.map(
      (column) => declaration.propertyOf(column, metadata).column,
    );
    const fits =
      key &&
      (id.column.kind === 'text'
        ? key.kind !== 'binary'
        : INTEGER_KINDS.includes(id.column.kind) && INTEGER_KINDS.includes(key.kind));
    if (!fits || more.length > 0) {
      declaration.fail(
        `"${options.idProperty}" cannot hold the key of ${metadata.name}. A target has one key column, and a varchar holds any.`,
      );
    }
    if (onDelete !== 'NO ACTION') declaration.capture(metadata);
    familyOf(metadata).forEach((relative) => targets.set(conventions.nameOf(relative), relative));
  }
  return { declaration, type, id, targets, onDelete };
}
