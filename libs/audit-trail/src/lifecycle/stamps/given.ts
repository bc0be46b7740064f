import type { ObjectLiteral } from 'typeorm';
import type { PendingWrite } from '../../capture/statements/write-interceptor.js';
import { assignsAny, type Assignment } from '../../sql/statement.js';
import { propertyValueOf } from '../../metadata/properties.js';
import type { Row } from '../../metadata/table.js';
import { isMerelyHeld } from '../saved-objects.js';
import type { LifecycleContext } from '../lifecycle-context.js';
import { stampValue, type Stamp } from './stamp.js';

/** Whether the value that a statement has put in a row's stamp is the caller's wish. */
export type GivenTest = (row: Row) => boolean;

/** Nothing if the caller gives the stamp no value, though the statement may assign it one. */
export async function givenTestOf(
  context: LifecycleContext,
  stamp: Stamp,
  { values }: PendingWrite,
  assignments: Assignment[],
): Promise<GivenTest | undefined> {
  const { metadata, column } = stamp;
  const assignment = assignments.find((each) => assignsAny([each], [column]));
  if (!assignment || isTypeOrms(assignment, stamp)) return undefined;

  const valueIn = (object: ObjectLiteral): unknown => metadata.getEntityValue(object);
  const gives = (object: ObjectLiteral) =>
    valueIn(object) !== undefined && !isMerelyHeld(object, metadata);
  if (values.every(gives)) return () => true;
  if (!values.some(gives)) return undefined;

  // An upsert overwrites a column in all of its rows as soon as one of them has a value for it.
  const given = values.filter(gives).map(valueIn);
  const others = [
    null,
    await stampValue(context, stamp),
    ...values.filter((each) => !gives(each)).map(valueIn),
  ];
  return (row) => {
    const stored = propertyValueOf(metadata, column, row);
    const isAmong = (list: unknown[]) => list.some((value) => isStoredAs(value, stored));
    return isAmong(given) || !isAmong(others);
  };
}

/** TypeORM makes assignments of its own to its update and delete dates. */
function isTypeOrms({ value }: Assignment, { metadata }: Stamp): boolean {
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
