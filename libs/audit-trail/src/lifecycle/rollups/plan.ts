import type { EntityMetadata } from 'typeorm';
import { mustBeText } from '../../validation/checks.js';
import type { Column } from '../../metadata/column.js';
import { familyOf } from '../../metadata/inheritance.js';
import { isCollection } from '../../metadata/relations.js';
import type { Schema } from '../../metadata/schema.js';
import type { Reference, Row, Table } from '../../metadata/table.js';
import { isSet } from '../../metadata/values.js';
import type { Maintained } from '../behaviour.js';
import type { Conventions } from '../conventions.js';
import type { BehaviourDeclaration, Property } from '../declaration.js';
import type { RollupOptions } from '../decorators.js';
import { Amount } from './amount.js';

/** A `@Rollup()`, with its names resolved. */
export interface RollupPlan extends Maintained {
  /** From the children to their parent, or from the junction rows to their owner. */
  toOwner: Reference;
  /** From the junction rows to the members, in a many-to-many relation. */
  toMember?: Reference;
  members: Table;
  /** The members' columns on which their weight depends. */
  weighing: Column[];
  /** What a member adds to the total. */
  weightOf(member: Row): Amount;
}

const WHOLE = ['integer', 'bigint'];
const NUMBERS = [...WHOLE, 'decimal', 'float'];

export function planRollup(
  declaration: BehaviourDeclaration<RollupOptions>,
  schema: Schema,
  conventions: Conventions,
): RollupPlan {
  declaration.check({ of: mustBeText(255), sum: mustBeText(255) }, 'of');
  const { entity, options } = declaration;
  const property = declaration.ownColumn();
  if (!holdsNumber(property) || property.metadata.isPrimary) {
    declaration.fail('the column cannot hold a total. Make it an integer or decimal column.');
  }

  const collections = entity.relations.filter(isCollection);
  const relation = collections.find(
    ({ propertyPath }) => propertyPath === declaration.pathFor(options.of),
  );
  if (!relation) {
    const known = collections.map(({ propertyPath }) => propertyPath).join(', ') || 'none';
    declaration.fail(
      `"of" names "${options.of}", which is not a to-many relation of ${entity.name}. It has ${known}.`,
    );
  }
  const member = relation.inverseEntityMetadata;
  const members = declaration.watch(member);
  const summed =
    options.sum === undefined
      ? undefined
      : summedColumn(declaration, property, member, options.sum);
  const [deleted, discriminator] = [
    conventions.softDeleteColumnOf(member),
    member.discriminatorColumn,
  ].map((column) => column && declaration.propertyOf(column, member).column);

  const family = familyOf(member);
  const weightOf = (row: Row) => {
    const isDeleted = deleted && isSet(deleted, row);
    if (isDeleted || !family.includes(schema.entityOf(members, row, member))) return Amount.ZERO;
    return summed ? Amount.parse(row[summed.index]) : Amount.ONE;
  };
  const weighing = [summed, deleted, discriminator].filter((column) => column !== undefined);
  const common = { ...property, declaration, members, weighing, weightOf };
  if (relation.isOneToMany && relation.inverseRelation) {
    return { ...common, toOwner: schema.referenceThrough(relation.inverseRelation) };
  }
  declaration.watch(entity, [relation]);
  const [toOwner, toMember] = schema.junctionOf(relation);
  return { ...common, toOwner, toMember };
}

function summedColumn(
  declaration: BehaviourDeclaration,
  total: Property,
  member: EntityMetadata,
  name: string,
): Column {
  const [summed = declaration.failUnknown('sum', name, member)] = declaration.columnsAt(
    name,
    member,
  );
  if (!holdsNumber(summed))
    declaration.fail(`"sum" names ${member.name}.${name}, which is not a number column.`);
  if (decimalsOf(total) < decimalsOf(summed)) {
    declaration.fail(
      `the column would round the sum of ${member.name}.${name}. Give it as many decimal places.`,
    );
  }
  return summed.column;
}

function holdsNumber({ column, metadata }: Property): boolean {
  return NUMBERS.includes(column.kind) && !metadata.isArray && !metadata.relationMetadata;
}

function decimalsOf({ column, metadata }: Property): number {
  if (WHOLE.includes(column.kind)) return 0;
  return (column.kind === 'decimal' ? metadata.scale : undefined) ?? Infinity;
}
