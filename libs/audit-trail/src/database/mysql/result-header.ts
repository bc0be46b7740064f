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

/** The result that the parts of a write would have had as one statement. */
export function sumOf(results: Result[], changes: Partial<Header> = {}): Result {
  const headers = results.map(headerOf);
  const affected = total(headers.map(({ affectedRows }) => affectedRows));
  const warningStatus = total(headers.map((header) => header.warningStatus));
  const raw = Object.assign(headers[0] ?? {}, { affectedRows: affected, warningStatus }, changes);
  return { raw, records: [], affected };
}

/** @param generatedId The first one. Failing that, the server reports the last row's id. */
export function sumOfInserts(results: Result[], generatedId?: number | string): Result {
  const headers = results.map(headerOf);
  const counts = headers.map((header) =>
    header.info ? countsIn(header) : [1, header.affectedRows === 1 ? 0 : 1, header.warningStatus],
  );
  const [records, duplicates, warnings] = [0, 1, 2].map((at) =>
    total(counts.map((each) => each[at] ?? 0)),
  );
  return sumOf(results, {
    insertId: generatedId ?? headers.findLast(({ insertId }) => insertId)?.insertId ?? 0,
    info: `Records: ${records}  Duplicates: ${duplicates}  Warnings: ${warnings}`,
  });
}

function total(numbers: number[]): number {
  return numbers.reduce((sum, number) => sum + number, 0);
}
