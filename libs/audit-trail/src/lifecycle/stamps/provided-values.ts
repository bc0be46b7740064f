import type { ObjectLiteral } from 'typeorm';
import type { PendingWrite } from '../../capture/statements/write-interceptor.js';
import { assignsAny, type Assignment } from '../../sql/statement.js';
import { propertyValueOf } from '../../metadata/properties.js';
import type { Row } from '../../metadata/table.js';
import { isUnchangedSinceLoad } from '../saved-objects.js';
import type { LifecycleContext } from '../lifecycle-context.js';
import { stampValue, type StampPlan } from './stamp.js';

/** Whether the value in a row's stamp column is one that the caller provided. */
export type ProvidedTest = (row: Row) => boolean;

/** Undefined if the caller provides no value for the stamp, even if TypeORM assigns one. */
export async function providedTestOf(
  context: LifecycleContext,
  stamp: StampPlan,
  { values }: PendingWrite,
  assignments: Assignment[],
): Promise<ProvidedTest | undefined> {
  const { metadata, column } = stamp;
  const assignment = assignments.find((each) => assignsAny([each], [column]));
  if (!assignment || isAssignedByTypeOrm(assignment, stamp)) return undefined;

  const valueIn = (object: ObjectLiteral): unknown => metadata.getEntityValue(object);
  const provides = (object: ObjectLiteral) =>
    valueIn(object) !== undefined && !isUnchangedSinceLoad(object, metadata);
  if (values.every(provides)) return () => true;
  if (!values.some(provides)) return undefined;

  // An upsert overwrites a column in all of its rows as soon as one of them has a value for it.
  const provided = values.filter(provides).map(valueIn);
  const others = [
    null,
    await stampValue(context, stamp),
    ...values.filter((each) => !provides(each)).map(valueIn),
  ];
  return (row) => {
    const stored = propertyValueOf(metadata, column, row);
    const isAmong = (list: unknown[]) => list.some((value) => isStoredAs(value, stored));
    return isAmong(provided) || !isAmong(others);
  };
}

/** TypeORM makes assignments of its own to its update and delete dates. */
function isAssignedByTypeOrm({ value }: Assignment, { metadata }: StampPlan): boolean {
  return (
    (metadata.isUpdateDate || metadata.isDeleteDate) &&
    /^\s*(CURRENT_TIMESTAMP|DEFAULT)\s*$/.test(value.render('positional')[0])
  );
}

/** A column may round an instant to the second. */
function isStoredAs(value: unknown, stored: unknown): boolean {
  if (value instanceof Date && stored instanceof Date) return Math.abs(+value - +stored) < 1000;
  return String(value) === String(stored);
}
