import { extname } from 'node:path';
import type { Command } from 'commander';
import { printable } from '../../entry/printable.js';
import type { OnProgress } from '../../entry/progress.js';
import { EXPORT_FORMATS, type ExportFormat } from '../../export/formats.js';
import {
  addEntityFilters,
  addFilters,
  withQuery,
  type FilterOptions,
} from '../arguments/filters.js';
import { contextOption, nonEmpty, singleOption, matchKeyword } from '../arguments/values.js';
import { UsageError } from '../failure.js';
import type { Invocation } from '../invocation.js';
import { writeAtomically } from '../terminal/output-file.js';
import { withProgress } from '../terminal/progress.js';
import { examples } from '../views/help.js';
import { counted } from '../views/format.js';

interface ExportFlags extends FilterOptions {
  format?: ExportFormat;
  output?: string;
  context?: object;
}

const EXTENSIONS: Record<string, ExportFormat> = {
  '.csv': 'csv',
  '.json': 'json',
  '.ndjson': 'ndjson',
  '.jsonl': 'ndjson',
};

export function addExport(program: Command, invocation: Invocation): void {
  addFilters(addEntityFilters(program.command('export')), 'all')
    .description('write entries as CSV, JSON or NDJSON, and record that')
    .addOption(
      singleOption(
        '--format <format>',
        `${EXPORT_FORMATS.join(', ')} (default: by the file's extension, or json)`,
        (text) => matchKeyword(EXPORT_FORMATS, text),
      ),
    )
    .addOption(
      singleOption('-o, --output <file>', 'write here, and not to standard output', nonEmpty),
    )
    .addOption(contextOption())
    .addHelpText(
      'after',
      examples(
        'export --since 2027-01 --until 2027-03 --output first-quarter.csv',
        'export --actor 7 --context reason="Access request"',
        'export --format ndjson | gzip > log.ndjson.gz',
      ),
    )
    .action((options: ExportFlags) => exportEntries(invocation, options));
}

async function exportEntries(invocation: Invocation, options: ExportFlags): Promise<void> {
  const { terminal, interruption } = invocation;
  const output = options.output === '-' ? undefined : options.output;
  const format = options.format ?? formatOf(output);
  if (invocation.wantsJson && !output && format === 'csv') {
    throw new UsageError('--json and --format csv both claim standard output. Choose one.');
  }

  await invocation.withServices((services) =>
    withQuery(services, options, async (query, filters) => {
      const context = { ...options.context, filters };
      const start = (onProgress?: OnProgress) =>
        services.exporter.export(query, { format, context, onProgress });
      const total = async () => Math.min(await query.count(), filters.limit ?? Infinity);

      if (!output) {
        const print = async (onProgress?: OnProgress) => terminal.writeAll(await start(onProgress));
        // If standard output is the terminal too, a progress bar would be mixed with the entries.
        return process.stdout.isTTY ? print() : withProgress(interruption, total, print);
      }
      let exported = 0;
      await interruption.withAdvice(`${printable(output)} was not written.`, () =>
        withProgress(interruption, total, (onProgress) =>
          writeAtomically(output, interruption, () =>
            start((progress) => {
              exported = progress.done;
              return onProgress?.(progress);
            }),
          ),
        ),
      );
      await invocation.report(
        { exported, format, output },
        `Exported ${counted(exported)} to ${printable(output)}.`,
      );
    }),
  );
}

function formatOf(output: string | undefined): ExportFormat {
  const extension = extname(output ?? '').toLowerCase();
  const format = extension === '' ? 'json' : EXTENSIONS[extension];
  if (format) return format;
  throw new UsageError(
    `"${extension}" names no format. Add --format with one of ${EXPORT_FORMATS.join(', ')}.`,
  );
}
