import Table from 'cli-table3';
import type { Screen } from '../terminal/terminal.js';

export interface Column {
  heading: string;
  /** Its cells may be cut on a narrow screen. Ids never are, as they get copied. */
  canShrink?: boolean;
}

const GAP = 2;
const MIN_WIDTH = 12;
const NO_LINES = Object.fromEntries(
  ['top', 'bottom']
    .flatMap((edge) => [edge, `${edge}-left`, `${edge}-mid`, `${edge}-right`])
    .concat('left', 'left-mid', 'mid', 'mid-mid', 'right', 'right-mid', 'middle')
    .map((name) => [name, '']),
);

/** Aligns printable cells, wide characters included, within the screen's width. */
export function tableOf(columns: Column[], rows: string[][], { paint, width }: Screen): string {
  const all = [columns.map(({ heading }) => paint('bold', heading)), ...rows];
  const widths = widthsOf(all);
  const shrinkable = columns.flatMap(({ canShrink }, at) => (canShrink ? at : []));
  const widthAt = (at: number) => widths[at] ?? 0;
  for (let excess = totalOf(widths) - width; excess > 0; excess--) {
    const [widest] = shrinkable.toSorted((one, other) => widthAt(other) - widthAt(one));
    if (widest === undefined || widthAt(widest) <= MIN_WIDTH) break;
    widths[widest] = widthAt(widest) - 1;
  }
  const colWidths = widths.map((each) => each + GAP);
  return (
    all
      // Row by row, as the time that a layout takes grows with the square of its rows.
      .map((row) => layOut(row, colWidths).toString())
      .join('\n')
      // A cut may have split an emoji.
      .replace(/\p{Cs}/gu, ' ')
      .replace(/ +$/gm, '')
  );
}

/** How wide these rows would be with nothing cut. */
export function naturalWidthOf(rows: string[][]): number {
  return totalOf(widthsOf(rows));
}

function widthsOf(rows: string[][]): number[] {
  return (rows[0] ?? []).map(
    (_, at) => layOut([rows.map((row) => row[at]).join('\n')]).width - GAP,
  );
}

function totalOf(widths: number[]): number {
  return widths.reduce((sum, each) => sum + each + GAP, -GAP);
}

function layOut(row: string[], colWidths: number[] = []): Table.Table {
  const style = { 'padding-left': 0, 'padding-right': GAP, head: [], border: [] };
  const table = new Table({ chars: NO_LINES, colWidths, style });
  table.push(row);
  return table;
}
