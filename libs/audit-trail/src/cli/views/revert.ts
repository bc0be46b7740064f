import { printable } from '../../entry/printable.js';
import type { RevertConflict, RevertResult, SkippedField } from '../../revert/result.js';
import type { Screen } from '../terminal/terminal.js';
import { diffOf, valueOf } from './changes.js';
import { tableOf } from './table.js';
import { actionOf, entityOf } from './wording.js';

const REASONS: Record<SkippedField['reason'], string> = {
  masked: 'it is a secret, and the log has only its mask',
  shortened: 'its old value was too long to record whole',
  erased: 'its old value was erased',
  dropped: 'the entity no longer has it',
  unrecorded: 'the log does not have its old value',
  derived: 'it is a total of other rows',
  missing: 'its row or member is gone',
};

/** What a revert writes and what it leaves, with an empty line after each part. */
export function revertDiff({ changes, skipped }: RevertResult, { paint }: Screen): string {
  const rows = changes.map((row) => [
    `${actionOf(row.action, paint)}  ${paint('bold', entityOf(row))}`,
    ...diffOf(row, paint),
  ]);
  const left = skipped.map(
    (place) =>
      `${paint('yellow', 'skipped')}  ${printable(place.field)} of ${entityOf(place)}: ${REASONS[place.reason]}`,
  );
  return [...rows, left]
    .filter((lines) => lines.length > 0)
    .map((lines) => `${lines.join('\n')}\n\n`)
    .join('');
}

export function conflictTable(conflicts: RevertConflict[], screen: Screen): string {
  const columns = ['Entity', 'Field', 'The entry left', 'Now'];
  return tableOf(
    columns.map((heading) => ({ heading, canShrink: true })),
    conflicts.map((conflict) => [
      entityOf(conflict),
      printable(conflict.field),
      valueOf(conflict.expected),
      valueOf(conflict.actual),
    ]),
    screen,
  );
}
