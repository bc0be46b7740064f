import type { Result } from '../sql-connection.js';

/** What mysql2 reports for a write that returns no rows. */
export interface Header {
  fieldCount: number;
  affectedRows: number;
  insertId: number | string;
  /** Such as `Records: 3  Duplicates: 1  Warnings: 0`, in the server's language. */
  info: string;
  serverStatus: number;
  warningStatus: number;
  changedRows: number;
}

export function headerOf({ raw }: Result): Header {
  return raw as Header;
}

/** The numbers of records, duplicates and warnings. An insert of one listed row has none. */
export function countsIn({ info }: Header): number[] {
  return (info.match(/\d+/g) ?? []).map(Number);
}

export function withoutWarnings(header: Header, count: number): void {
  if (count === 0) return;
  header.warningStatus = Math.max(header.warningStatus - count, 0);
  header.info = header.info.replace(/\d+(?=\D*$)/, String(header.warningStatus));
}

/**
 * The result that the parts of an insert would have had as one statement.
 * @param generatedId The first one. Failing that, the server reports the last row's id.
 */
export function sumOfInserts(results: Result[], generatedId?: number | string): Result {
  const headers = results.map(headerOf);
  const total = (count: (header: Header) => number | undefined) =>
    headers.reduce((sum, header) => sum + (count(header) ?? 0), 0);
  const affected = total(({ affectedRows }) => affectedRows);
  const warnings = total(({ warningStatus }) => warningStatus);
  const records = total((header) => countsIn(header)[0] ?? 1);
  const duplicates = total((header) => countsIn(header)[1] ?? Number(header.affectedRows !== 1));
  const raw = Object.assign(headers[0] ?? {}, {
    affectedRows: affected,
    insertId: generatedId ?? headers.findLast(({ insertId }) => insertId)?.insertId ?? 0,
    info: `Records: ${records}  Duplicates: ${duplicates}  Warnings: ${warnings}`,
    warningStatus: warnings,
  });
  return { raw, records: [], affected };
}
