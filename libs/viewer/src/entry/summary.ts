import { isOfWholeRow } from '../diff/changes.js';
import type { Entry } from '../server/types.js';

const MAX_LENGTH = 300;
const MAX_VALUES = 6;

/** Keys, stamps, masks and erased values, which do not help to recognize a row. */
const BOOKKEEPING =
  /^(\d*|[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}|\d{4}-\d\d-\d\dT[\d:.]+Z|\*+|\[erased\])$/i;

/** One line for a list: what changed, or the texts by which a created or deleted row is known. */
export function summaryOf({ action, changes, description }: Entry): string {
  if (!isOfWholeRow(action)) return oneLine(description);
  const texts = Object.values(changes)
    .map((change) => ('added' in change ? null : action === 'create' ? change.new : change.old))
    .filter((value) => typeof value === 'string' && !BOOKKEEPING.test(value));
  return oneLine([...new Set(texts as string[])].slice(0, MAX_VALUES).join('\n'));
}

function oneLine(text: string): string {
  return text
    .slice(0, MAX_LENGTH)
    .replace(/\p{Cs}$/u, '')
    .replaceAll('\n', ' · ');
}
