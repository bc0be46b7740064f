import type { Column } from '../../metadata/column.js';
import type { RelationMetadata, Table } from '../../metadata/table.js';
import type { Policy } from '../../policy/policy.js';
import { foreignKeysOf } from '../references.js';
import type { RevertSource } from '../revert-source.js';

export type DeleteAction = 'delete' | 'soft_delete';

/** How sure it is that one row was deleted because of another. Decides where two point at each other. */
export const WEIGHT = { required: 1, ownerCascade: 2, cascade: 3, ownedPart: 4 };

/** A way in which an entity's rows point at other rows: a foreign key, a polymorphic or a many-to-many relation. */
export interface Tie {
  target: Table;
  targetColumns: Column[];
  /** The holder's columns. None for a many-to-many relation. */
  columns: Column[];
  manyToMany?: RelationMetadata;
  /** Of a polymorphic relation: the column that names the target's entity, and its names. */
  type?: { column: Column; names: string[] };
  /** A weight, if the holder goes when its target does. */
  holderFollows(action: DeleteAction): number | undefined;
  /** A weight, if TypeORM removes the target along with the holder. */
  targetFollows(action: DeleteAction): number | undefined;
}

/** The ties between a data source's audited entities. */
export class Ties {
  private readonly byHolder: Map<Policy, Tie[]>;

  constructor(private readonly source: Pick<RevertSource, 'catalog' | 'lifecycle'>) {
    const { catalog } = source;
    const policies = catalog.schema.tables.flatMap((table) => catalog.policiesOn(table));
    const tiesOf = (policy: Policy) =>
      [
        ...this.foreignKeysOf(policy),
        ...this.polymorphicOf(policy),
        ...this.linksOf(policy),
      ].filter(({ target }) => catalog.policiesOn(target).length > 0);
    this.byHolder = new Map(policies.map((policy) => [policy, tiesOf(policy)]));
  }

  of(policy: Policy): Tie[] {
    return this.byHolder.get(policy) ?? [];
  }

  /** The entities whose rows a deletion in these tables may have reached, at any depth. */
  reachedFrom(tables: Table[]): Policy[] {
    const reached = new Set<Table>();
    const queue = new Set(tables);
    for (const table of queue) {
      for (const [policy, ties] of this.byHolder) {
        for (const tie of ties) {
          const mayFollow = tie.targetFollows('delete') ?? tie.targetFollows('soft_delete');
          if (tie.target !== table && !(policy.table === table && mayFollow)) continue;
          for (const each of [policy.table, tie.target]) {
            reached.add(each);
            queue.add(each);
          }
        }
      }
    }
    return [...reached].flatMap((table) => this.source.catalog.policiesOn(table));
  }

  private foreignKeysOf(policy: Policy): Tie[] {
    const relations = policy.table.entities.flatMap((each) => each.relationsWithJoinColumns);
    return foreignKeysOf(policy, this.source.catalog.schema).map((key) => {
      const { target, targetColumns, columns, onDelete } = key;
      const relation = relations.find(
        ({ joinColumns, inverseEntityMetadata }) =>
          target.entities.includes(inverseEntityMetadata) &&
          joinColumns.every(({ databaseName }) =>
            columns.some(({ name }) => name === databaseName),
          ),
      );
      return {
        target,
        targetColumns,
        columns,
        holderFollows(action) {
          if (onDelete === 'cascade' || cascades(relation?.inverseRelation, action))
            return WEIGHT.cascade;
          // A row that holds its target back is deleted first, by the application.
          return onDelete === 'none' ? WEIGHT.required : undefined;
        },
        targetFollows(action) {
          if (!cascades(relation, action)) return undefined;
          return relation?.isOneToOne ? WEIGHT.ownedPart : WEIGHT.ownerCascade;
        },
      };
    });
  }

  private polymorphicOf({ table }: Policy): Tie[] {
    const { catalog, lifecycle } = this.source;
    const plans = lifecycle.polymorphic.plans.filter((each) => each.declaration.table === table);
    return plans.flatMap(({ type, id, targets, onDelete }) =>
      [...targets].map(([name, entity]): Tie => {
        const target = catalog.schema.tableOf(entity);
        return {
          target,
          targetColumns: target.key,
          columns: [id.column],
          type: { column: type.column, names: catalog.subjectOf(name)?.storedNames ?? [name] },
          holderFollows: () => (onDelete === 'SET NULL' ? undefined : WEIGHT.cascade),
          targetFollows: () => undefined,
        };
      }),
    );
  }

  private linksOf({ metadata, collections }: Policy): Tie[] {
    const { schema } = this.source.catalog;
    return metadata.manyToManyRelations
      .filter(({ propertyPath }) => collections.has(propertyPath))
      .map((relation) => {
        const target = schema.tableOf(relation.inverseEntityMetadata);
        return {
          target,
          targetColumns: target.key,
          columns: [],
          manyToMany: relation,
          holderFollows: () => undefined,
          targetFollows: (action) => (cascades(relation, action) ? WEIGHT.ownerCascade : undefined),
        };
      });
  }
}

function cascades(relation: RelationMetadata | undefined, action: DeleteAction): boolean {
  return !!(action === 'delete' ? relation?.isCascadeRemove : relation?.isCascadeSoftRemove);
}
