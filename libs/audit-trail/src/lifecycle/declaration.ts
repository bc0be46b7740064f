import type { EntityMetadata } from 'typeorm';
import { AuditTrailError } from '../errors/audit-trail.error.js';
import {
  checkOptions,
  mustBe,
  mustBeArrayOf,
  mustBeText,
  type Check,
} from '../validation/checks.js';
import type { Column, ColumnMetadata } from '../metadata/column.js';
import { familyOf } from '../metadata/inheritance.js';
import type { Schema } from '../metadata/schema.js';
import type { RelationMetadata, Row, Table } from '../metadata/table.js';
import { lifecycleAnnotations, type DecoratorName, type OptionsByDecorator } from './decorators.js';

/** A stored property: TypeORM's metadata, and the matching column of a captured row. */
export interface ColumnProperty {
  metadata: ColumnMetadata;
  column: Column;
}

export const mustBePropertyNames = mustBe(
  "a property's name, or several in an array",
  (value) => !mustBeArrayOf(mustBeText(255))([value].flat()) && [value].flat().length > 0,
);

/** One lifecycle decorator on one entity. Resolves the names in its options, or fails at boot. */
export class BehaviourDeclaration<Options = unknown> {
  readonly table: Table;
  /** The entity, and those that inherit from it in the same table. */
  readonly family: EntityMetadata[];

  constructor(
    private readonly schema: Schema,
    readonly entity: EntityMetadata,
    private readonly decorator: DecoratorName,
    /** The path of the decorated property. */
    readonly path: string,
    readonly options: Options,
  ) {
    this.family = familyOf(entity);
    this.table = this.capture(entity);
    if (entity.tableType === 'view')
      this.fail('a view cannot be written. Move it to an entity with a table.');
  }

  get label(): string {
    return `@${this.decorator}() on ${this.entity.name}.${this.path}`;
  }

  /** Under single-table inheritance, a row may hold an entity without this decorator. */
  appliesTo(row: Row): boolean {
    return this.family.includes(this.schema.entityOf(this.table, row, this.entity));
  }

  check(checks: Record<keyof Options, Check>, ...required: (keyof Options & string)[]): void {
    checkOptions(this.label, this.options, checks);
    const missing = required.find((name) => this.options[name] === undefined);
    if (missing) this.fail(`the option "${missing}" is required.`);
  }

  fail(problem: string): never {
    throw new AuditTrailError(`${this.label}: ${problem}`);
  }

  /** Starts capturing the changes of an entity, and of the given collections. */
  capture(entity: EntityMetadata, relations: RelationMetadata[] = []): Table {
    familyOf(entity).forEach((relative) => this.schema.capture(relative, [], 'lifecycle'));
    return this.schema.capture(entity, relations, 'lifecycle');
  }

  /** The one column behind the decorated property. */
  decoratedColumn(): ColumnProperty {
    const [first, ...others] = this.columnsAt(this.path);
    if (first && others.length === 0) return first;
    return this.fail('the property must be stored in exactly one column. Give it a @Column().');
  }

  /** The columns of a property, an embedded object or a to-one relation. */
  columnsAt(path: string, entity = this.entity): ColumnProperty[] {
    const isAt = (column: ColumnMetadata) =>
      column.propertyPath === path ||
      column.relationMetadata?.propertyPath === path ||
      column.embeddedMetadata?.embeddedMetadataTree.some(
        ({ propertyPath }) => propertyPath === path,
      );
    return entity.columns
      .filter((column) => !column.isVirtualProperty && isAt(column))
      .map((column) => this.propertyOf(column, entity));
  }

  propertyOf(metadata: ColumnMetadata, entity = this.entity): ColumnProperty {
    return { metadata, column: this.schema.columnOf(this.schema.tableOf(entity), metadata) };
  }

  /** Resolves a name in an option. Inside an embedded object, a sibling property comes first. */
  pathFor(name: string): string {
    const sibling = this.path.replace(/[^.]*$/, '') + name;
    const isKnown =
      this.columnsAt(sibling).length > 0 || this.entity.findRelationWithPropertyPath(sibling);
    return isKnown ? sibling : name;
  }

  /** The columns that an option names on this entity. */
  columnsForOption(option: string, name: string): ColumnProperty[] {
    const found = this.columnsAt(this.pathFor(name));
    return found.length > 0 ? found : this.failUnknown(option, name);
  }

  failUnknown(option: string, name: string, entity = this.entity): never {
    const known = entity.columns.map(
      (column) => (column.isVirtual && column.relationMetadata) || column,
    );
    const paths = [...new Set(known.map(({ propertyPath }) => propertyPath))].join(', ');
    return this.fail(
      `"${option}" names "${name}", which is not a column of ${entity.name}. Use one of ${paths}.`,
    );
  }
}

/** The uses of a decorator on an entity and in its embedded objects, the latest for each path. */
export function usesOf<Name extends DecoratorName>(entity: EntityMetadata, decorator: Name) {
  const classes = [
    { type: entity.target, prefix: '' },
    ...entity.allEmbeddeds.map(({ type, propertyPath }) => ({ type, prefix: `${propertyPath}.` })),
  ];
  const uses = classes.flatMap(({ type, prefix }) =>
    lifecycleAnnotations
      .of(type)
      .filter((use) => use.decorator === decorator)
      .map(
        ({ property, options }) =>
          [prefix + property, options as OptionsByDecorator[Name]] as const,
      ),
  );
  return new Map(uses);
}

/** Every use of a decorator. A use that several entities of one table inherit counts once. */
export function declarationsOf<Name extends DecoratorName>(
  schema: Schema,
  entities: EntityMetadata[],
  decorator: Name,
): BehaviourDeclaration<OptionsByDecorator[Name]>[] {
  const declarations: BehaviourDeclaration<OptionsByDecorator[Name]>[] = [];
  const basesFirst = entities.toSorted(
    (one, other) => one.inheritanceTree.length - other.inheritanceTree.length,
  );
  const isRoot = (entity: EntityMetadata) => !(entity.parentEntityMetadata as unknown);

  for (const entity of [
    ...entities.filter(isRoot),
    ...basesFirst.filter((each) => !isRoot(each)),
  ]) {
    for (const [path, options] of usesOf(entity, decorator)) {
      const isInherited = declarations.some(
        (known) => known.path === path && known.family.includes(entity),
      );
      if (!isInherited)
        declarations.push(new BehaviourDeclaration(schema, entity, decorator, path, options));
    }
  }
  return declarations;
}
