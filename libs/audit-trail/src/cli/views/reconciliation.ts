import { printable } from '../../errors/printable.js';
import type {
  ReconciliationReport,
  RowDifference,
  UncheckedReason,
  UncheckedRows,
} from '../../reconciliation/report.js';
import type { Screen } from '../terminal/terminal.js';
import { counted, formatNumber } from './format.js';
import { formatTable } from './table.js';

const REASONS: Record<UncheckedReason, string> = {
  masked: 'masked',
  ignored: 'ignored',
  shortened: 'shortened',
  erased: 'erased',
  purged: 'entries may have been purged',
  no_baseline: 'no entry has the value',
  voter: 'a voter or a condition may have skipped it',
  action: 'the action is not recorded',
  hidden: 'rows may be hidden from this role',
  ambiguous: 'the entries may be about another row',
  too_large: 'too many members',
  no_table: 'the table does not exist',
  busy: 'being written',
  tampered: 'an entry does not verify',
};

export function formatReconciliation(
  report: ReconciliationReport,
  isRecording: boolean,
  screen: Screen,
): string {
  const { differences, unchecked } = report;
  return [
    differences.length > 0 && formatDifferences(differences, screen),
    unchecked.length > 0 && formatUnchecked(unchecked, screen),
    formatSummary(report, isRecording, screen),
  ]
    .filter(Boolean)
    .join('\n\n');
}

function formatDifferences(differences: RowDifference[], screen: Screen): string {
  return formatTable(
    [
      { heading: 'Difference' },
      { heading: 'Entity' },
      { heading: 'Id' },
      { heading: 'Fields', canShrink: true },
    ],
    differences.map((each) => [
      screen.paint('red', each.kind),
      nameOf(each),
      printable(each.entityId),
      printable(each.fields.join(', ')),
    ]),
    screen,
  );
}

function formatUnchecked(unchecked: UncheckedRows[], screen: Screen): string {
  return formatTable(
    [
      { heading: 'Not checked' },
      { heading: 'Rows' },
      { heading: 'Why', canShrink: true },
      { heading: 'Fields', canShrink: true },
    ],
    unchecked.map((each) => [
      nameOf(each),
      each.rows > 0 ? formatNumber(each.rows) : '',
      REASONS[each.reason],
      printable(each.fields.join(', ')),
    ]),
    screen,
  );
}

function formatSummary(report: ReconciliationReport, isRecording: boolean, { paint }: Screen) {
  const { ok, checked, found, differences, recorded } = report;
  const kinds = Object.entries(found).filter(([, count]) => count > 0);
  const total = kinds.reduce((sum, [, count]) => sum + count, 0);
  const counts = kinds.map(([kind, count]) => `${formatNumber(count)} ${kind}`).join(', ');
  const verdict = ok
    ? paint('green', 'No difference was found.')
    : paint('red', `The tables differ from the log: ${counts}.`);
  const fact = (name: string, value: string) => `${paint('dim', name.padEnd(10))}${value}`;
  return [
    paint('bold', verdict),
    fact('Checked', counted(checked, 'row', 'rows')),
    total > differences.length && fact('Listed', `the first ${formatNumber(differences.length)}`),
    isRecording && fact('Recorded', counted(recorded)),
  ]
    .filter(Boolean)
    .join('\n');
}

function nameOf({ entityType, entityTable }: RowDifference | UncheckedRows): string {
  return printable(entityTable ? `${entityType} (${entityTable})` : entityType);
}
