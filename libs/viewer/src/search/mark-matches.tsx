import type { ComponentChildren } from 'preact';
import { useSearchParams } from '../navigation/url.js';
import { patternOf, Searched } from './words.js';

/** Marks the words of the current search in the recorded text within it. */
export function MarkMatches({ children }: { children: ComponentChildren }) {
  const searched = patternOf(useSearchParams().get('q'));
  return <Searched.Provider value={searched}>{children}</Searched.Provider>;
}
