import type { EntityMetadata } from 'typeorm';
import { mustBeText } from '../../validation/checks.js';
import type { Column } from '../../metadata/column.js';
import { familyOf } from '../../metadata/inheritance.js';
import { isCollection } from '../../metadata/relations.js';
import type { Schema } from '../../metadata/schema.js';
import type { Reference, Row, Table } from '../../metadata/table.js';
import { isSet } from '../../metadata/values.js';
import type { MaintainedColumn } from '../behaviour.js';
import type { LifecycleConventions } from '../conventions.js';
import type { BehaviourDeclaration, ColumnProperty } from '../declaration.js';
import type { RollupOptions } from '../decorators.js';
import { Decimal } from './decimal.js';

/** A `@Rollup()`, with its names resolved. */
export interface RollupPlan extends MaintainedColumn {
  /** From the children to their parent, or from the junction rows to their owner. */
  toOwner: Reference;
  /** From the junction rows to the members, in a many-to-many relation. */
  toMember?: Reference;
  members: Table;
  /** The members' columns on which `contributionOf` depends. */
  amountColumns: Column[];
  /** What a member adds to the rollup. */
  contributionOf(member: Row): Decimal;
}

const INTEGER_KINDS = ['integer', 'bigint'];
const NUMBER_KINDS = [...INTEGER_KINDS, 'decimal', 'float'];

export function planRollup(
  declaration: BehaviourDeclaration<RollupOptions>,
  schema: Schema,
  conventions: LifecycleConventions,
): RollupPlan {
  declaration.check({ of: mustBeText(255), sum: mustBeText(255) }, 'of');
  const { entity, options } = declaration;
  const property = declaration.decoratedColumn();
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
  const members = declaration.capture(member);
  const summed =
    options.sum === undefined
      ? undefined
      : summedColumn(declaration, property, member, options.sum);
  const [deleted, discriminator] = [
    conventions.softDeleteColumnOf(member),
    member.discriminatorColumn,
  ].map((column) => column && declaration.propertyOf(column, member).column);

  const family = familyOf(member);
  const contributionOf = (row: Row) => {
    const isDeleted = deleted && isSet(deleted, row);
    if (isDeleted || !family.includes(schema.entityOf(members, row, member))) return Decimal.ZERO;
    return summed ? Decimal.parse(row[summed.index]) : Decimal.ONE;
  };
  const amountColumns = [summed, deleted, discriminator].filter((column) => column !== undefined);
  const common = { ...property, declaration, members, amountColumns, contributionOf };
  if (relation.isOneToMany && relation.inverseRelation) {
    return { ...common, toOwner: schema.referenceThrough(relation.inverseRelation) };
  }
  declaration.capture(entity, [relation]);
  const [toOwner, toMember] = schema.junctionOf(relation);
  return { ...common, toOwner, toMember };
}

function summedColumn(
  declaration: BehaviourDeclaration,
  rollup: ColumnProperty,
  member: EntityMetadata,
  name: string,
): Column {
  const [summed = declaration.failUnknown('sum', name, member)] = declaration.columnsAt(
    name,
    member,
  );
  if (!holdsNumber(summed))
    declaration.fail(`"sum" names ${member.name}.${name}, which is not a number column.`);
  if (decimalsOf(rollup) < decimalsOf(summed)) {
    declaration.fail(
      `the column would round the sum of ${member.name}.${name}. Give it as many decimal places.`,
    );
  }
  return summed.column;
}

function holdsNumber({ column, metadata }: ColumnProperty): boolean {
  return NUMBER_KINDS.includes(column.kind) && !metadata.isArray && !metadata.relationMetadata;
}

function decimalsOf({ column, metadata }: ColumnProperty): number {
  if (INTEGER_KINDS.includes(column.kind)) return 0;
  return (column.kind === 'decimal' ? metadata.scale : undefined) ?? Infinity;
}
