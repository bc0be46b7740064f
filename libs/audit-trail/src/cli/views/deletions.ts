import { printable } from '../../errors/printable.js';
import type { Deletion } from '../../revert/result.js';
import type { Screen } from '../terminal/terminal.js';
import { formatAuthor, localTime } from './format.js';
import { formatRow } from './revert.js';
import { formatTable } from './table.js';

/** Two lines for each, so that no entry's id is truncated. */
export function deletionTable(deletions: Deletion[], screen: Screen): string {
  const { paint } = screen;
  const lines = deletions.map((deletion) => {
    const { entry } = deletion;
    const tenant = entry.tenantId === null ? '' : `, tenant ${printable(entry.tenantId)}`;
    return [
      `${localTime(entry.occurredAt)}\n${paint('dim', printable(entry.id))}`,
      `${formatRow(entry)}${stateOf(deletion)}\n${paint('dim', formatAuthor(entry, paint) + tenant)}`,
    ];
  });
  const columns = [{ heading: 'Time and entry' }, { heading: 'What and who', canShrink: true }];
  return formatTable(columns, lines, screen);
}

function stateOf({ entry, isBack, related }: Deletion): string {
  const counts = related.flatMap(({ entityType, deleted, unlinked }) => [
    ...(deleted > 0 ? [`${deleted} × ${entityType}`] : []),
    ...(unlinked > 0 ? [`links from ${unlinked} × ${entityType}`] : []),
  ]);
  const list = printable(counts.join(', '));
  if (isBack) return ` is back, but without ${list}`;
  return `${entry.action === 'soft_delete' ? ', soft-deleted' : ''}${list && `, with ${list}`}`;
}
