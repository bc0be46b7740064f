import type { AuditEntry } from '../../entry/audit-entry.js';
import { printable } from '../../errors/printable.js';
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

const SHOWN_RELATED = 20;

/** 'Product 12 "Lamp"' */
export function formatRow(
  row: Pick<AuditEntry, 'entityType' | 'entityId' | 'entityLabel'>,
): string {
  return formatEntity(row) + (row.entityLabel ? ` "${printable(row.entityLabel)}"` : '');
}

/** The rows that a revert changes and what it leaves, each followed by an empty line. */
export function revertDiff(
  { changes, skipped, related = [] }: RevertResult,
  { paint }: Screen,
): string {
  const rows = changes.map((row) => [
    `${formatAction(row.action, paint)}  ${paint('bold', formatRow(row))}`,
    ...formatDiff(row, paint),
  ]);
  const left = skipped.map(
    (place) =>
      `${paint('yellow', 'skipped')}  ${printable(place.field)} of ${formatEntity(place)}: ${REASONS[place.reason]}`,
  );
  const missing = related.slice(0, SHOWN_RELATED).map((row) => {
    const what = row.fields
      ? `${printable(row.fields.join(', '))} of ${formatRow(row)}`
      : formatRow(row);
    return `${paint('yellow', 'left out')}  ${what}`;
  });
  if (related.length > SHOWN_RELATED) missing.push(`and ${related.length - SHOWN_RELATED} more`);
  if (related.length > 0)
    missing.push('These went with the deleted row. --with-related restores them, now or later.');
  return [...rows, left, missing]
    .filter((lines) => lines.length > 0)
    .map((lines) => `${lines.join('\n')}\n\n`)
    .join('');
}

export function conflictTable(conflicts: RevertConflict[], screen: Screen): string {
  const columns = ['Entity', 'Field', 'The entry left', 'Now'];
  return formatTable(
    columns.map((heading) => ({ heading, canShrink: true })),
    conflicts.map((conflict) => [
      formatRow(conflict),
      printable(conflict.field),
      formatValue(conflict.expected),
      formatValue(conflict.actual),
    ]),
    screen,
  );
}
