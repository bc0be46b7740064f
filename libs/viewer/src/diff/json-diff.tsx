import { diffArrays } from 'diff';
import { useMemo, useState } from 'preact/hooks';
import type { Json } from '../server/types.js';
import { TruncatedList } from '../ui/truncated-list.js';
import { counted, Revealed } from '../ui/text.js';
import { jsonText } from './json.js';
import { Line, Sides, type LineKind } from './sides.js';
import { Value } from './value.js';

type Row = { kind: LineKind; text: string } | { folded: number };

const CONTEXT = 1;

const depthOf = (line: string) => line.search(/\S/);
const linesOf = (value: Json) => jsonText(value).split('\n');

function rowsOf(before: Json, after: Json): { kind: LineKind; text: string }[] | undefined {
  // A line that only gains a comma, as its neighbour is added, has not changed.
  const bare = (value: Json) => linesOf(value).map((line) => line.replace(/,$/, ''));
  return diffArrays(bare(before), bare(after), { timeout: 300 })?.flatMap(
    ({ value, added, removed }) =>
      value.map((text) => ({ kind: added ? 'added' : removed ? 'removed' : 'same', text })),
  );
}

/** Keeps the changes, their neighbours, and the keys that say where in the value they are. */
function folded(rows: { kind: LineKind; text: string }[]): Row[] {
  const kept = new Set<number>();
  const parents: number[] = [];
  rows.forEach(({ kind, text }, index) => {
    parents.length = depthOf(text) / 2;
    if (kind !== 'same') {
      parents.forEach((parent) => kept.add(parent));
      for (let near = index - CONTEXT; near <= index + CONTEXT; near++) kept.add(near);
    }
    parents.push(index);
  });

  const result: Row[] = [];
  rows.forEach((row, index) => {
    const last = result.at(-1);
    const isAlone = kept.has(index - 1) && (kept.has(index + 1) || index === rows.length - 1);
    if (kept.has(index) || isAlone) result.push(row);
    else if (last && 'folded' in last) last.folded++;
    else result.push({ folded: 1 });
  });
  return result;
}

export function JsonDiff({ before, after }: { before: Json; after: Json }) {
  const rows = useMemo(() => rowsOf(before, after), [before, after]);
  const [isUnfolded, setUnfolded] = useState(false);
  if (!rows?.some(({ kind }) => kind !== 'same')) {
    return <Sides before={<Value of={before} />} after={<Value of={after} />} />;
  }
  return (
    <div class="sides json code">
      <TruncatedList<Row> items={isUnfolded ? rows : folded(rows)} limit={200}>
        {(row) =>
          'folded' in row ? (
            <button type="button" class="text-button" onClick={() => setUnfolded(true)}>
              {counted(row.folded, 'unchanged line')}
            </button>
          ) : (
            <Line kind={row.kind}>
              <Revealed text={row.text} />
            </Line>
          )
        }
      </TruncatedList>
    </div>
  );
}
