import { stringify } from 'csv-stringify/sync';
import type { AuditEntry } from '../entry/audit-entry.js';
import { printable } from '../entry/printable.js';

/** Excel takes 32,767 characters, and spills the rest of a longer cell into the rows below. */
const MAX_CELL_LENGTH = 32_000;

/** The start of a formula, also after trimmed characters and in full-width forms. */
const FORMULA = String.raw`[\s"]{0,32}[=+\-@＝＋－＠]`;
/** A spreadsheet that expects semicolons or tabs begins a cell after those, whatever the quotes. */
const BEFORE_FORMULA = new RegExp(String.raw`(^|[;\t\n])(?=${FORMULA})|^(?=\s)`, 'g');
const SEMICOLON_BEFORE_FORMULA = new RegExp(`;(?=${FORMULA})`, 'g');

/**
 * What a spreadsheet would turn into a number, a date or a truth value, and show otherwise: 007,
 * 1.10, 3-4, 12E3, MAR-1, true, or a long id, of which it keeps 15 digits.
 */
const CONVERTIBLE = [
  /^[($€£]?[\d.,][\d .,:/-]*(?:e[+-]?\d+|[%)$€£]|[ap]m)?$/i,
  /^(?:\d+[ /-]?)?(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)(?:[a-z]{0,6}[ /-]?\d{1,4})?$/i,
  /^(?:true|false)$/i,
];
/** What a spreadsheet shows unchanged: a short whole number, a word, an IP address or a UUID. */
const SHOWN_UNCHANGED =
  /^(?:0|[1-9]\d{0,10}|(?!true$|false$)[a-z]+|\d+(?:\.\d+){3}|\d{8}(?:-\d{4}){3}-\d{12})$/i;

const COLUMNS: Record<string, (entry: AuditEntry) => string | object | null | undefined> = {
  id: ({ id }) => id,
  occurredAt: ({ occurredAt }) => occurredAt.toISOString(),
  action: ({ action }) => action,
  entityType: ({ entityType }) => entityType,
  entityId: ({ entityId }) => entityId,
  title: ({ title }) => title,
  description: ({ description }) => description,
  actorId: ({ actor }) => actor?.id,
  actorType: ({ actor }) => actor?.type,
  actorName: ({ actor }) => actor?.name,
  impersonatorId: ({ impersonator }) => impersonator?.id,
  impersonatorType: ({ impersonator }) => impersonator?.type,
  impersonatorName: ({ impersonator }) => impersonator?.name,
  tenantId: ({ tenantId }) => tenantId,
  transactionId: ({ transactionId }) => transactionId,
  requestId: ({ requestId }) => requestId,
  ipAddress: ({ ipAddress }) => ipAddress,
  userAgent: ({ userAgent }) => userAgent,
  level: ({ level }) => level,
  group: ({ group }) => group,
  changes: ({ changes }) => changes,
  context: ({ context }) => context,
  // New columns go last, as programs read the earlier ones by position.
  source: ({ source }) => source,
  entityLabel: ({ entityLabel }) => entityLabel,
  entityTable: ({ entityTable }) => entityTable,
};

/** Without the byte-order mark, Excel reads UTF-8 in the computer's legacy code page. */
export const CSV_HEADER = `\ufeff${rowOf(Object.keys(COLUMNS))}`;

/** One record of RFC 4180, in which no cell is a formula. */
export function csvRowOf(entry: AuditEntry): string {
  return rowOf(
    Object.values(COLUMNS).map((read) => {
      const value = read(entry) ?? '';
      return truncate(typeof value === 'string' ? textCell(value) : jsonCell(value));
    }),
  );
}

function rowOf(cells: string[]): string {
  return stringify([cells], { record_delimiter: 'windows', quoted_match: /[\r\n\t;]/ });
}

function textCell(text: string): string {
  if (!SHOWN_UNCHANGED.test(text) && CONVERTIBLE.some((form) => form.test(text))) return `'${text}`;
  return text.replace(/(?:[^\t\n\r]|\r(?!\n))+/g, printable).replace(BEFORE_FORMULA, "$&'");
}

/** JSON has escapes of its own, so it parses to the same value. */
function jsonCell(value: object): string {
  return printable(JSON.stringify(value)).replace(SEMICOLON_BEFORE_FORMULA, '\\u003b');
}

function truncate(cell: string): string {
  if (cell.length <= MAX_CELL_LENGTH) return cell;
  const start = cell.slice(0, MAX_CELL_LENGTH).replace(/[\ud800-\udbff]$/, '');
  return `${start}… [cut to fit a spreadsheet's cell: export as JSON for all of it]`;
}
