import type { AuditEntry } from '../entry/audit-entry.js';
import { printable } from '../entry/printable.js';
import type { OnProgress } from '../entry/progress.js';
import { CSV_HEADER, csvRowOf } from './csv.js';

export const EXPORT_FORMATS = ['csv', 'json', 'ndjson'] as const satisfies ExportFormat[];

/** The file format of an export. */
export type ExportFormat = 'csv' | 'json' | 'ndjson';

interface Layout {
  start: string;
  item(entry: AuditEntry, isFirst: boolean): string;
  end: string;
}

/** Entries are written in chunks, as one write for each costs more than formatting it. */
const CHUNK_LENGTH = 32_768;

/** `printable` adds only JSON escapes, so the text parses to the same entry. */
const jsonOf = (entry: AuditEntry) => printable(JSON.stringify(entry));

const LAYOUTS: Record<ExportFormat, Layout> = {
  csv: { start: CSV_HEADER, item: csvRowOf, end: '' },
  json: {
    start: '[',
    item: (entry, isFirst) => `${isFirst ? '' : ','}\n${jsonOf(entry)}`,
    end: '\n]\n',
  },
  ndjson: { start: '', item: (entry) => `${jsonOf(entry)}\n`, end: '' },
};

/** The text of a file with these entries, in pieces that end with an entry. */
export async function* textOf(
  entries: AsyncIterable<AuditEntry>,
  format: ExportFormat,
  onProgress?: OnProgress,
): AsyncIterableIterator<string> {
  const layout = LAYOUTS[format];
  let chunk = layout.start;
  let done = 0;
  for await (const entry of entries) {
    chunk += layout.item(entry, done++ === 0);
    if (chunk.length < CHUNK_LENGTH) continue;
    yield chunk;
    chunk = '';
    await onProgress?.({ stage: 'exporting', done });
  }
  chunk += layout.end;
  if (chunk) yield chunk;
  await onProgress?.({ stage: 'exporting', done });
}
