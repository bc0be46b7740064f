import { diffArrays } from 'diff';
import { useMemo, useState } from 'preact/hooks';
import { Revealed } from '../ui/text.js';
import { Sides } from './sides.js';
import { Value } from './value.js';

interface Run {
  text: string;
  side: 'before' | 'after' | 'both';
}

/** How much of an unchanged passage stays on each side of a fold. */
const CONTEXT = 200;
const MAX_LENGTH = 200_000;

// Intl.Segmenter finds words in scripts without spaces, and keeps emoji and decimals whole.
const segmenter = new Intl.Segmenter(undefined, { granularity: 'word' });
const wordsOf = (text: string) => Array.from(segmenter.segment(text), ({ segment }) => segment);

/** Returns undefined if the texts share no word, or would take too long to compare. */
function runsOf(before: string, after: string): Run[] | undefined {
  if (before.length + after.length > MAX_LENGTH) return undefined;
  const parts = diffArrays(wordsOf(before), wordsOf(after), { timeout: 300 });
  const runs = parts?.map(({ value, added, removed }): Run => {
    return { text: value.join(''), side: added ? 'after' : removed ? 'before' : 'both' };
  });
  return runs?.some(({ side, text }) => side === 'both' && text.trim()) ? runs : undefined;
}

export function WordDiff({ before, after }: { before: string; after: string }) {
  const runs = useMemo(() => runsOf(before, after), [before, after]);
  const [isUnfolded, setUnfolded] = useState(false);
  if (!runs) return <Sides before={<Value of={before} />} after={<Value of={after} />} />;

  const unchanged = (text: string) =>
    isUnfolded || text.length < 3 * CONTEXT ? (
      <Revealed text={text} />
    ) : (
      <>
        <Revealed text={text.slice(0, CONTEXT).replace(/\p{Cs}$/u, '')} />
        <button type="button" class="text-button fold" onClick={() => setUnfolded(true)}>
          Show unchanged text
        </button>
        <Revealed text={text.slice(-CONTEXT).replace(/^\p{Cs}/u, '')} />
      </>
    );

  const marked = (own: Run['side'], Mark: 'del' | 'ins') => (
    <bdi class="value">
      {joined(runs, own).map(({ text, side }) =>
        side === 'both' ? unchanged(text) : <Marked as={Mark} text={text} />,
      )}
    </bdi>
  );
  return <Sides before={marked('before', 'del')} after={marked('after', 'ins')} />;
}

const SPACES: Record<string, string> = { '\n': '↵\n', '\r': '␍', '\t': '⇥' };

/** A mark around words leaves out a space at its edge. One around white space makes that visible. */
function Marked({ as: Mark, text }: { as: 'del' | 'ins'; text: string }) {
  const isBlank = text.trim() === '';
  const [, lead, words = '', trail] = /^( ?)([^]*?)( ?)$/.exec(text) ?? [];
  return (
    <>
      {!isBlank && lead}
      <Mark>
        <Revealed text={isBlank ? text.replace(/\s/g, (space) => SPACES[space] ?? space) : words} />
      </Mark>
      {!isBlank && trail}
    </>
  );
}

/** One side's runs. A space between two changed words joins them into one mark. */
function joined(runs: Run[], own: Run['side']): Run[] {
  const mine = runs.filter(({ side }) => side === own || side === 'both');
  const result: Run[] = [];
  mine.forEach(({ text, side }, index) => {
    const isGap = text === ' ' && mine[index - 1]?.side === own && mine[index + 1]?.side === own;
    const last = result.at(-1);
    if (last?.side === own && (isGap || side === own)) last.text += text;
    else result.push({ text, side });
  });
  return result;
}
