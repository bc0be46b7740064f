import { isDeepStrictEqual } from 'node:util';
import { canHold, kindOf } from '../../metadata/column.js';
import { propertyValueOf } from '../../metadata/properties.js';
import type { Reference, Row } from '../../metadata/table.js';
import { differenceIn, isSet } from '../../metadata/values.js';
import type { BehaviourDeclaration, ColumnProperty } from '../declaration.js';
import type { StampOptions } from '../decorators.js';
import type { LifecycleContext } from '../lifecycle-context.js';

/** A column that is stamped with the time or with the actor. */
export interface StampColumn extends ColumnProperty {
  what: 'time' | 'actor';
  /**
   * The foreign key to the users' table, if the column is a relation. The actor must exist there.
   */
  users?: Reference;
}

/** A `@Timestampable()` or a `@Blameable()`, with its names resolved. */
export interface StampPlan extends StampColumn {
  declaration: BehaviourDeclaration<StampOptions>;
  on: NonNullable<StampOptions['on']>;
  /** The columns whose changes make it due. */
  triggers: ColumnProperty[];
  /** The collections whose changes make it due, by property path. */
  collections: string[];
  /** The columns of related rows whose changes make it due. */
  related: { reference: Reference; triggers: ColumnProperty[] }[];
}

/** Whether a change of the row's own columns makes the stamp due. */
export function isDue(stamp: StampPlan, before: Row | undefined, after: Row): boolean {
  if (!stamp.declaration.appliesTo(after)) return false;
  if (stamp.on === 'softDelete')
    return isDeleted(stamp, after) && !(before && isDeleted(stamp, before));
  if (stamp.on === 'change') return hasChangedToValue(stamp, stamp.triggers, before, after);
  return !before || stamp.triggers.some(({ column }) => differenceIn(column, before, after));
}

/** Whether the change is a restore, which clears an `on: 'softDelete'` stamp. */
export function isClearedByRestore(stamp: StampPlan, before: Row | undefined, after: Row): boolean {
  return (
    stamp.on === 'softDelete' && !!before && isDeleted(stamp, before) && !isDeleted(stamp, after)
  );
}

/** Whether any of the properties has changed, to the stamp's `value` if it has one. */
export function hasChangedToValue(
  stamp: StampPlan,
  triggers: ColumnProperty[],
  before: Row | undefined,
  after: Row,
): boolean {
  const { value } = stamp.declaration.options;
  return triggers.some(({ metadata, column }) => {
    const hasChanged = before ? differenceIn(column, before, after) : value !== undefined;
    return hasChanged && matchesValue(stamp, propertyValueOf(metadata, column, after));
  });
}

export function matchesValue({ declaration: { options } }: StampPlan, actual: unknown): boolean {
  const { value } = options;
  if (value === undefined || isDeepStrictEqual(value, actual)) return true;
  // Decimals and bigints are read as text.
  return (
    typeof value === 'number' && typeof actual === 'string' && actual !== '' && +actual === value
  );
}

/** The value to stamp with. Undefined if there is no actor, or the column cannot hold its id. */
export async function stampValue(context: LifecycleContext, stamp: StampColumn): Promise<unknown> {
  if (stamp.what === 'time') return timeFor(stamp, context.now);
  return context.memo(stamp, () => actorFor(context, stamp));
}

/** Dates and times of day are in UTC, so that they do not depend on where the process runs. */
function timeFor({ metadata }: ColumnProperty, now: Date): unknown {
  const kind = kindOf(metadata);
  if (kind === 'instant' || metadata.transformer) return now;
  if (kind === 'integer') return Math.floor(now.getTime() / 1000);
  if (kind === 'bigint') return String(now.getTime());
  const [day, time = ''] = now.toISOString().split('T');
  if (metadata.type === 'date') return day;
  return /tz|with time/.test(String(metadata.type)) ? time : time.slice(0, 8);
}

async function actorFor(
  context: LifecycleContext,
  { metadata, column, users }: StampColumn,
): Promise<unknown> {
  const id = (await context.actor())?.id;
  if (id === undefined || !canHold(column, id)) return undefined;
  if (
    users &&
    (await context.find(users.target, users.targetColumns, [[id]], 'none')).length === 0
  ) {
    return undefined;
  }
  return kindOf(metadata) === 'integer' ? Number(id) : id;
}

function isDeleted({ triggers: [deleted] }: StampPlan, row: Row): boolean {
  return deleted !== undefined && isSet(deleted.column, row);
}
