import type { Json } from '../entry/json.js';
import type { Policy } from '../policy/policy.js';
import type { Field } from '../policy/field.js';
import type { Column } from '../metadata/column.js';
import { holds, keyFrom, partsOf, type Values } from '../metadata/recorded.js';
import type { RelationMetadata, Row } from '../metadata/table.js';
import { ignoredIn } from '../history/past/state.js';
import { recordedManyToMany } from '../history/entry-values.js';
import { RevertRefusedError } from './errors.js';
import type { NetChange, NetMember } from './net-changes.js';
import type { FieldLocation, SkippedField } from './result.js';
import type { TableFacts } from './table-facts.js';

/** What a revert will do to one row. */
export interface RowPlan {
  verb: 'insert' | 'update' | 'delete';
  policy: Policy;
  net: NetChange;
  /** The row as it is, kept up to date while the revert runs. */
  row?: Row;
  /** The values to write. */
  values: Values;
  /** The columns whose text is written in proper UTF-8, and not as the connection would. */
  foreignTexts: Set<Column>;
  /** Values that the columns had between the reverted entries. Used to break a constraint cycle. */
  intermediateValues: Values[];
  /**
   * The recorded values of the row's rollups. The lifecycle writes those columns, not the revert.
   */
  rollups: Map<Field, Json>;
  collections: Map<RelationMetadata, NetMember[]>;
  skipped: SkippedField[];
}

export function fieldLocationIn({ policy, id }: NetChange, field: string): FieldLocation {
  return { entityType: policy.name, entityId: id, field };
}

export function conflictLocationIn(net: NetChange, field: string) {
  const { entityLabel } = net.last.entry;
  return { ...fieldLocationIn(net, field), ...(entityLabel && { entityLabel }) };
}

export function labelOf({ net }: RowPlan): string {
  return `${net.policy.name} ${net.id}`;
}

/** The columns that do not hold their values yet. */
export function remainingValuesOf({ row, values }: RowPlan): Values {
  return new Map([...values].filter(([column, value]) => !row || !holds(row, column, value)));
}

/** Splits a change's fields into those that are written back and those that are skipped. */
export function planOf(
  net: NetChange,
  row: Row | undefined,
  rollups: Set<Column>,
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
    intermediateValues: [],
    rollups: new Map(),
    collections: new Map(),
    skipped: [],
  };
  const skip = (name: string, reason: SkippedField['reason']) =>
    void plan.skipped.push({ ...fieldLocationIn(net, name), reason });

  for (const [name, { old, intermediate }] of verb === 'delete' ? [] : net.fields) {
    const field = policy.fields.find((each) => each.name === name);
    const columns = [...(field?.columns.values() ?? [])];
    if (!field) skip(name, ignoredIn(policy).includes(name) ? 'unrecorded' : 'dropped');
    else if (columns.some((column) => facts.computed.has(column))) continue;
    else if (verb === 'update' && field.isBookkeeping) continue;
    else if (verb === 'update' && columns.some((column) => facts.identities.has(column)))
      skip(name, 'derived');
    else if (columns.some((column) => rollups.has(column))) plan.rollups.set(field, old.value);
    else if (old.inexactReason || field.mask) skip(name, old.inexactReason ?? 'masked');
    else {
      partsOf(field.columns, old.value).forEach((value, column) => plan.values.set(column, value));
      plan.intermediateValues.push(...intermediate.map((value) => partsOf(field.columns, value)));
    }
  }

  for (const [name, members] of net.collections) {
    const relation = recordedManyToMany(policy).find(({ propertyPath }) => propertyPath === name);
    const inexactReason = net.inexactCollections.get(name);
    if (relation && !inexactReason) plan.collections.set(relation, [...members.values()]);
    else if (verb === 'delete') continue;
    else if (inexactReason) skip(name, inexactReason);
    else if (!policy.collections.has(name)) skip(name, 'dropped');
  }

  if (verb === 'insert') {
    ignoredIn(policy)
      .filter((name) => !net.fields.has(name))
      .forEach((name) => skip(name, 'unrecorded'));
    addRequiredValues(plan, rollups, facts);
  }
  refuseTreeMove(plan);
  return plan;
}

/** Adds the values that a deleted row needs to be inserted again, besides the recorded ones. */
function addRequiredValues(
  plan: RowPlan,
  rollups: Set<Column>,
  { computed, identities }: TableFacts,
): void {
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
    if (rollups.has(column)) values.set(column, 0);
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

function refuseTreeMove(plan: RowPlan): void {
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
