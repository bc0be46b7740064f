import { useState } from 'preact/hooks';
import type { Json } from '../server/types.js';
import { counted, Revealed, Text } from '../ui/text.js';
import { isNested, jsonText } from './json.js';

const MAX_SHOWN = 1200;
const MAX_INLINE_JSON = 48;

/** Null, an empty text and the text "null" each look different. */
export function Value({ of }: { of: Json }) {
  const [isWhole, setWhole] = useState(false);
  if (of === null || of === '') return <i class="absent">{of === null ? 'null' : 'empty text'}</i>;
  const inline = typeof of === 'string' ? of : JSON.stringify(of);
  const isBlock = isNested(of) && inline.length > MAX_INLINE_JSON;
  const text = isBlock ? jsonText(of) : inline;
  const shown = isWhole ? text : text.slice(0, MAX_SHOWN).replace(/[\ud800-\udbff]$/u, '');
  return (
    <span class={typeof of === 'string' ? 'value' : 'value code'}>
      {typeof of === 'string' ? <Text>{shown}</Text> : <Revealed text={shown} />}
      {shown !== text && (
        <button type="button" class="text-button" onClick={() => setWhole(true)}>
          Show all {counted(text.length, 'character')}
        </button>
      )}
    </span>
  );
}
