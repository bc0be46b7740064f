import widthOf from 'string-width';
import type { Screen } from '../terminal/terminal.js';

export interface TextColumn {
  heading: string;
  /** Whether the column may be truncated on a narrow screen. Ids never are, as users copy them. */
  canShrink?: boolean;
}

const GAP = 2;
const MIN_WIDTH = 12;
// eslint-disable-next-line no-control-regex
const STYLE = /(\u001b\[\d+m)/;
const CHARACTERS = new Intl.Segmenter();

/** Aligns printable cells, wide characters included, within the screen's width. */
export function formatTable(
  columns: TextColumn[],
  rows: string[][],
  { paint, width }: Screen,
): string {
  const lines = linesOf([columns.map(({ heading }) => paint('bold', heading)), ...rows]);
  const widths = widthsOf(lines);
  const shrinkable = columns.flatMap(({ canShrink }, at) => (canShrink ? at : []));
  const widthAt = (at: number) => widths[at] ?? 0;
  for (let excess = totalOf(widths) - width; excess > 0; excess--) {
    const [widest] = shrinkable.toSorted((one, other) => widthAt(other) - widthAt(one));
    if (widest === undefined || widthAt(widest) <= MIN_WIDTH) break;
    widths[widest] = widthAt(widest) - 1;
  }
  return lines
    .map((cells) => cells.map((cell, at) => fitted(cell, widthAt(at))))
    .map((cells) => cells.join(' '.repeat(GAP)).trimEnd())
    .join('\n');
}

/** How wide these rows would be with nothing cut. */
export function naturalWidthOf(rows: string[][]): number {
  return totalOf(widthsOf(linesOf(rows)));
}

/** A row takes as many lines as its tallest cell. */
function linesOf(rows: string[][]): string[][] {
  return rows.flatMap((row) => {
    const cells = row.map((cell) => cell.split('\n'));
    const length = Math.max(...cells.map((lines) => lines.length));
    return Array.from({ length }, (_, at) => cells.map((lines) => lines[at] ?? ''));
  });
}

function widthsOf(lines: string[][]): number[] {
  return (lines[0] ?? []).map((_, at) =>
    lines.reduce((widest, cells) => Math.max(widest, widthOf(cells[at] ?? '')), 0),
  );
}

function totalOf(widths: number[]): number {
  return widths.reduce((sum, each) => sum + each + GAP, -GAP);
}

function fitted(cell: string, width: number): string {
  const shown = widthOf(cell) > width ? `${startOf(cell, width - 1)}…` : cell;
  return shown + ' '.repeat(Math.max(0, width - widthOf(shown)));
}

/** Truncates to whole graphemes, and keeps all escape codes, so that every style is closed. */
function startOf(cell: string, width: number): string {
  let room = width;
  const kept = (text: string) => {
    for (const { segment, index } of CHARACTERS.segment(text)) {
      room -= widthOf(segment);
      if (room < 0) return text.slice(0, index);
    }
    return text;
  };
  return cell
    .split(STYLE)
    .map((part) => (STYLE.test(part) ? part : kept(part)))
    .join('');
}
