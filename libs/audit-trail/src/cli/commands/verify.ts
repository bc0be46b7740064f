import { InvalidArgumentError, type Command } from 'commander';
import { printable } from '../../entry/printable.js';
import { HEAD_FORM, MAX_PROBLEMS, type IntegrityReport } from '../../integrity/report.js';
import { singleOption } from '../arguments/values.js';
import { EXIT } from '../failure.js';
import type { Invocation } from '../invocation.js';
import { withProgress } from '../terminal/progress.js';
import type { Screen } from '../terminal/terminal.js';
import { examples } from '../views/help.js';
import { counted, formatNumber } from '../views/format.js';

export function addVerify(program: Command, invocation: Invocation): void {
  program
    .command('verify')
    .description('check every signature and seal; exits with 1 on tampering')
    .addOption(
      singleOption(
        '--expect-head <head>',
        'the head of an earlier run, which must still be there',
        head,
      ),
    )
    .addHelpText(
      'after',
      examples(
        'verify',
        'verify --json | jq -r .head > last-head',
        'verify --expect-head "$(cat last-head)"',
      ),
    )
    .action(({ expectHead }: { expectHead?: string }) =>
      invocation.withServices(async ({ integrity, reader }) => {
        const report = await withProgress(
          invocation.interruption,
          () => reader.query().allTenants().count(),
          (onProgress) => integrity.verify({ expectedHead: expectHead, onProgress }),
        );
        if (!report.ok) invocation.exitCode = EXIT.failed;
        await invocation.report(report, formatReport(report, invocation.terminal.out));
      }),
    );
}

function head(text: string): string {
  if (HEAD_FORM.test(text.trim())) return text.trim();
  throw new InvalidArgumentError('It must be a whole head, as an earlier "verify" printed it.');
}

function formatReport(report: IntegrityReport, { paint }: Screen): string {
  const { ok, checked, unsealed, unsigned, problems } = report;
  const found = counted(problems.length, 'problem', 'problems');
  const verdict = ok
    ? paint('green', 'The log verifies.')
    : paint(
        'red',
        `The log does not verify: ${found}${problems.length < MAX_PROBLEMS ? '' : ' or more'}.`,
      );
  const facts: [string, string | false][] = [
    ['Checked', counted(checked)],
    ['Unsealed', unsealed > 0 && `${formatNumber(unsealed)}, whose deletion would go unnoticed`],
    ['Unsigned', unsigned > 0 && `${formatNumber(unsigned)}, from before signing began`],
    ['Head', report.head !== null && printable(report.head)],
  ];
  return [
    ...problems.map(
      ({ kind, entryId, detail }) =>
        `${paint('red', kind)}${entryId ? `  entry ${entryId}` : ''}\n  ${detail}`,
    ),
    ...(ok ? [] : ['']),
    paint('bold', verdict),
    ...facts.flatMap(([name, value]) => (value ? `${paint('dim', name.padEnd(10))}${value}` : [])),
  ].join('\n');
}
