import { Injectable } from '@nestjs/common';
import type { EntityMetadata, EntityTarget, ObjectLiteral, SelectQueryBuilder } from 'typeorm';
import { chunksOf } from '../sql/chunks.js';
import { AuditTrailError } from '../errors/audit-trail.error.js';
import { familyOf } from '../metadata/inheritance.js';
import { declaredFor } from '../lifecycle/behaviour.js';
import { getCurrent, loadAll } from '../lifecycle/polymorphic/loader.js';
import type { PolymorphicPlan } from '../lifecycle/polymorphic/plan.js';
import { typeAndIdOf } from '../lifecycle/polymorphic/behaviour.js';
import {
  DataSourceSelector,
  metadataIn,
  type AuditTransactionOptions,
} from '../data-sources/selector.js';
import type { AuditedDataSource } from '../data-sources/audited-data-source.js';
import { dataSourceOf } from '../metadata/data-source.js';

/** The join that `PolymorphicRelations.joinCondition()` writes a condition for. */
export interface PolymorphicJoin<T> {
  /** The entity with the polymorphic relation, and that relation's property. */
  entity: EntityTarget<T>;
  property: keyof T & string;
  /** The alias under which `entity` is joined. */
  alias: string;
  /** The alias of the target. Default: the query's main alias. */
  targetAlias?: string;
}

const TARGETS_PER_QUERY = 20_000;

/** Loads and joins along `@PolymorphicRelation()` properties, in both directions. */
@Injectable()
export class PolymorphicRelations {
  /** @internal */
  constructor(private readonly sources: DataSourceSelector) {}

  /** Sets the property of each row to its target, or to null, with one query a type. */
  async load<T extends ObjectLiteral>(
    rows: T[],
    property: keyof T & string,
    options: AuditTransactionOptions = {},
  ): Promise<T[]> {
    const { source, manager } = this.sources.forCall(
      'PolymorphicRelations.load()',
      options,
      rows[0]?.constructor,
    );
    const plans = rows.map((row) => planOf(source, row.constructor, property));
    const pointers = plans.map(({ targets, type, id }, at) => {
      const [name, key] = [type, id].map(
        ({ metadata }) => metadata.getEntityValue(rows[at] ?? {}) as string | number | null,
      );
      const metadata = targets.get(String(name));
      return metadata && key !== null && key !== undefined
        ? { metadata, id: String(key) }
        : undefined;
    });

    const targets = await loadAll(manager, pointers, { withDeleted: false });
    plans.forEach((plan, at) => {
      const row = Object.assign(rows[at] ?? {}, { [property]: targets[at] });
      source.lifecycle.polymorphic.markSynced(plan, row);
    });
    return rows;
  }

  /** For each of the targets, the rows that point at it. One query a type. */
  async findFor<T extends ObjectLiteral, Target extends ObjectLiteral>(
    entity: EntityTarget<T>,
    property: keyof T & string,
    targets: Target[],
    options: AuditTransactionOptions = {},
  ): Promise<Map<Target, T[]>> {
    const { source, manager } = this.sources.forCall(
      'PolymorphicRelations.findFor()',
      options,
      entity,
    );
    const plan = planOf(source, entity, property);
    const pointers = targets.map((target) => ({ target, pointer: typeAndIdOf(plan, target) }));
    const found = new Map(pointers.map(({ pointer }) => [pointer.join(':'), [] as T[]]));

    for (const name of new Set(pointers.map(({ pointer }) => pointer[0]))) {
      const ids = new Set(
        pointers.flatMap(({ pointer: [type, id] }) => (type === name ? [id] : [])),
      );
      for (const some of chunksOf([...ids], TARGETS_PER_QUERY)) {
        const query = manager
          .createQueryBuilder(entity, 'pointing')
          .where(`pointing.${plan.type.metadata.propertyPath} = :name`, { name })
          .andWhere(`pointing.${plan.id.metadata.propertyPath} IN (:...some)`, { some });
        plan.declaration.entity.primaryColumns.forEach(({ propertyPath }) =>
          query.addOrderBy(`pointing.${propertyPath}`),
        );
        for (const row of await getCurrent(manager, query))
          found.get(`${name}:${plan.id.metadata.getEntityValue(row)}`)?.push(row);
      }
    }
    return new Map(
      pointers.map(({ target, pointer }) => [target, found.get(pointer.join(':')) ?? []]),
    );
  }

  /** The join condition for the rows whose polymorphic relation points at the query's entities. */
  joinCondition<T extends ObjectLiteral>(
    query: SelectQueryBuilder<ObjectLiteral>,
    { entity, property, alias, targetAlias = query.alias }: PolymorphicJoin<T>,
  ): string {
    const source = this.sources.get({ dataSource: dataSourceOf(query) });
    const { declaration, type, id, targets } = planOf(source, entity, property);
    const target: EntityMetadata = query.expressionMap.findAliasByName(targetAlias).metadata;
    const names = [...targets].flatMap(([name, metadata]) =>
      familyOf(target).includes(metadata) ? [name] : [],
    );
    const [key] = target.primaryColumns;
    if (!key || names.length === 0)
      return declaration.fail(`${target.name} is not among its "targets".`);

    const parameter = `polymorphic_${Object.keys(query.getParameters()).length}`;
    query.setParameter(parameter, names);
    const column = (owner: string, { databaseName }: { databaseName: string }) =>
      `${query.escape(owner)}.${query.escape(databaseName)}`;
    const needsCast = id.column.kind === 'text' && id.metadata.type !== key.type;
    const targetId = needsCast
      ? source.dialect.syntax.asText(column(targetAlias, key))
      : column(targetAlias, key);
    return `${column(alias, type.metadata)} IN (:...${parameter}) AND ${column(alias, id.metadata)} = ${targetId}`;
  }
}

function planOf(
  source: AuditedDataSource,
  entity: EntityTarget<ObjectLiteral>,
  property: string,
): PolymorphicPlan {
  const metadata = metadataIn(source, entity, 'PolymorphicRelations');
  const plan = declaredFor(source.lifecycle.polymorphic.plans, metadata).find(
    ({ declaration }) => declaration.path === property,
  );
  if (plan) return plan;
  throw new AuditTrailError(
    `PolymorphicRelations: ${metadata.name}.${property} is not a @PolymorphicRelation().`,
  );
}
