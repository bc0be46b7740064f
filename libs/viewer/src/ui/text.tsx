import { useContext } from 'preact/hooks';
import { Searched } from '../search/words.js';

/**
 * Characters that are invisible, or that reorder the text around them. Passed over are line breaks
 * and tabs, and the joiners with which emoji and the Arabic and Indic scripts are written.
 */
const HIDDEN = new RegExp(
  '(?![\\n\\t]|\\r\\n' +
    '|(?<=\\p{Extended_Pictographic})\\ufe0f' +
    '|(?<=[\\p{Extended_Pictographic}\\p{Emoji_Modifier}]\\ufe0f?)\\u200d\\p{Extended_Pictographic}' +
    '|(?<=[\\u0620-\\u06ff]|[\\u0900-\\u0dff])(?:\\u200c|\\u200d))' +
    '([\\p{Cc}\\p{Cf}\\p{Cs}\\p{Zl}\\p{Zp}\\p{Default_Ignorable_Code_Point}])',
  'gu',
);

function codeOf(character: string): string {
  return `U+${character.codePointAt(0)?.toString(16).toUpperCase().padStart(4, '0')}`;
}

/** For titles and options, which cannot hold elements. */
export function revealed(text: string): string {
  return text.replace(HIDDEN, (character) => `⟨${codeOf(character)}⟩`);
}

/** A part of a recorded text, with its hidden characters named. */
export function Revealed({ text }: { text: string }) {
  const parts = text.split(HIDDEN);
  return (
    <>
      {parts.map((part, index) =>
        index % 2 === 0 ? (
          <Matches text={part} />
        ) : (
          <span class="hidden-character" title="An invisible character">
            {codeOf(part)}
          </span>
        ),
      )}
    </>
  );
}

function Matches({ text }: { text: string }) {
  const searched = useContext(Searched);
  const parts = searched ? text.split(searched) : [text];
  return <>{parts.map((part, index) => (index % 2 === 0 ? part : <mark>{part}</mark>))}</>;
}

/** Recorded text. If it runs from right to left, it takes none of its neighbours along. */
export function Text({ children }: { children: string }) {
  return (
    <bdi>
      <Revealed text={children} />
    </bdi>
  );
}

/** Cuts no character in half. */
export function shortened(text: string, length: number): string {
  return text.length > length ? `${text.slice(0, length).replace(/\p{Cs}$/u, '')}…` : text;
}

export function counted(count: number, one: string, many = `${one}s`): string {
  return `${count.toLocaleString()} ${count === 1 ? one : many}`;
}
