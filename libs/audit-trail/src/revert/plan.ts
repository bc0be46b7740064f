import type { Json } from '../entry/json.js';
import type { Field, Policy } from '../policy/policy.js';
import type { Column } from '../metadata/column.js';
import { holds, keyFrom, partsOf, type Values } from '../metadata/recorded.js';
import type { RelationMetadata, Row } from '../metadata/table.js';
import { ignoredIn, recordedManyToMany } from '../history/past/state.js';
import { RevertRefusedError } from './errors.js';
import type { NetChange, NetMember } from './net-changes.js';
import type { Place, Skipped } from './result.js';
import type { TableFacts } from './table-facts.js';

/** What is to become of one row. */
export interface RowPlan {
  verb: 'insert' | 'update' | 'delete';
  policy: Policy;
  net: NetChange;
  /** The row as it is, kept up to date while the revert runs. */
  row?: Row;
  /** What its columns are to hold. */
  values: Values;
  /** The columns whose text is written in proper UTF-8, and not as the connection would. */
  foreignTexts: Set<Column>;
  /** The values that its columns had on their way, for where two rows block each other. */
  detours: Values[];
  /** The recorded values of its totals, which are left to the lifecycle. */
  totals: Map<Field, Json>;
  collections: Map<RelationMetadata, NetMember[]>;
  skipped: Skipped[];
}

export function placeIn({ policy, id }: NetChange, field: string): Place {
  return { entityType: policy.name, entityId: id, field };
}

export function labelOf({ net }: RowPlan): string {
  return `${net.policy.name} ${net.id}`;
}

/** The columns that do not hold their values yet. */
export function outstanding({ row, values }: RowPlan): Values {
  return new Map([...values].filter(([column, value]) => !row || !holds(row, column, value)));
}

/** Sorts what a change touched into what is written back, and what is skipped. */
export function planOf(
  net: NetChange,
  row: Row | undefined,
  totals: Set<Column>,
  facts: TableFacts,
): RowPlan {
  const { policy, formerId, isDeleted } = net;
  const verb = formerId === undefined ? 'delete' : isDeleted ? 'insert' : 'update';
  const plan: RowPlan = {
    verb,
    policy,
    net,
    row,
    values: new Map(),
    foreignTexts: new Set(),
    detours: [],
    totals: new Map(),
    collections: new Map(),
    skipped: [],
  };
  const skip = (name: string, reason: Skipped['reason']) =>
    void plan.skipped.push({ ...placeIn(net, name), reason });

  for (const [name, { old, between }] of verb === 'delete' ? [] : net.fields) {
    const field = policy.fields.find((each) => each.name === name);
    const columns = [...(field?.columns.values() ?? [])];
    if (!field) skip(name, ignoredIn(policy).includes(name) ? 'unrecorded' : 'dropped');
    else if (columns.some((column) => facts.computed.has(column))) continue;
    else if (verb === 'update' && field.isBookkeeping) continue;
    else if (verb === 'update' && columns.some((column) => facts.identities.has(column)))
      skip(name, 'derived');
    else if (columns.some((column) => totals.has(column))) plan.totals.set(field, old.value);
    else if (old.flaw || field.mask) skip(name, old.flaw ?? 'masked');
    else {
      partsOf(field.columns, old.value).forEach((value, column) => plan.values.set(column, value));
      plan.detours.push(...between.map((value) => partsOf(field.columns, value)));
    }
  }

  for (const [name, members] of net.collections) {
    const relation = recordedManyToMany(policy).find(({ propertyPath }) => propertyPath === name);
    const flaw = net.flawed.get(name);
    if (relation && !flaw) plan.collections.set(relation, [...members.values()]);
    else if (verb === 'delete') continue;
    else if (flaw) skip(name, flaw);
    else if (!policy.collections.has(name)) skip(name, 'dropped');
  }

  if (verb === 'insert') {
    ignoredIn(policy)
      .filter((name) => !net.fields.has(name))
      .forEach((name) => skip(name, 'unrecorded'));
    complete(plan, totals, facts);
  }
  refuseUnfit(plan);
  return plan;
}

/** Gives a row that comes back what it needs besides its recorded values. */
function complete(plan: RowPlan, totals: Set<Column>, { computed, identities }: TableFacts): void {
  const { policy, net, values } = plan;
  const { metadata, table, key } = policy;
  keyFrom(key, net.formerId ?? '')?.forEach(
    (value, column) => values.has(column) || computed.has(column) || values.set(column, value),
  );

  for (const column of table.columns.filter((each) => !values.has(each))) {
    const property = column.metadata;
    const isFilled =
      property.isGenerated ||
      computed.has(column) ||
      identities.has(column) ||
      property.isCreateDate ||
      property.isUpdateDate;
    if (totals.has(column)) values.set(column, 0);
    else if (column.name === metadata.discriminatorColumn?.databaseName)
      values.set(column, metadata.discriminatorValue ?? null);
    else if (property.isVersion) values.set(column, 1);
    else if (
      !property.isNullable &&
      property.default === undefined &&
      !isFilled &&
      !metadata.treeType
    ) {
      const reason = plan.skipped.find(({ field }) => field === property.propertyPath)?.reason;
      throw new RevertRefusedError(
        'invalid',
        `${labelOf(plan)} cannot come back without ${property.propertyPath}, which is required, and ` +
          `${reason ?? 'not'} in the log. Give the column a default, or create the row anew.`,
      );
    }
  }
}

function refuseUnfit(plan: RowPlan): void {
  const { verb, policy, values } = plan;
  const { treeType, treeParentRelation } = policy.metadata;
  const moves = [...values.keys()].some(
    ({ metadata }) =>
      metadata.isPrimary || (treeParentRelation?.joinColumns ?? []).includes(metadata),
  );
  if (treeType && treeType !== 'adjacency-list' && (verb !== 'update' || moves)) {
    throw new RevertRefusedError(
      'not_revertible',
      `${labelOf(plan)} would change its place in a ${treeType} tree, whose paths only TypeORM can keep. Use its repository.`,
    );
  }
}
