import { printable } from '../../entry/printable.js';
import type { RevertConflict, RevertResult, SkippedField } from '../../revert/result.js';
import type { Screen } from '../terminal/terminal.js';
import { formatDiff, formatValue } from './changes.js';
import { formatTable } from './table.js';
import { formatAction, formatEntity } from './format.js';

const REASONS: Record<SkippedField['reason'], string> = {
  masked: 'it is a secret, and the log has only its mask',
  shortened: 'its old value was too long to record whole',
  erased: 'its old value was erased',
  dropped: 'the entity no longer has it',
  unrecorded: 'the log does not have its old value',
  derived: 'it is a total of other rows',
  missing: 'its row or member is gone',
};

/** The rows that a revert changes and the fields that it skips, each followed by an empty line. */
export function revertDiff({ changes, skipped }: RevertResult, { paint }: Screen): string {
  const rows = changes.map((row) => [
    `${formatAction(row.action, paint)}  ${paint('bold', formatEntity(row))}`,
    ...formatDiff(row, paint),
  ]);
  const left = skipped.map(
    (place) =>
      `${paint('yellow', 'skipped')}  ${printable(place.field)} of ${formatEntity(place)}: ${REASONS[place.reason]}`,
  );
  return [...rows, left]
    .filter((lines) => lines.length > 0)
    .map((lines) => `${lines.join('\n')}\n\n`)
    .join('');
}

export function conflictTable(conflicts: RevertConflict[], screen: Screen): string {
  const columns = ['Entity', 'Field', 'The entry left', 'Now'];
  return formatTable(
    columns.map((heading) => ({ heading, canShrink: true })),
    conflicts.map((conflict) => [
      formatEntity(conflict),
      printable(conflict.field),
      formatValue(conflict.expected),
      formatValue(conflict.actual),
    ]),
    screen,
  );
}
