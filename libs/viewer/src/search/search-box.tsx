import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import { hrefTo, hrefWith, navigate, useSearchParams } from '../navigation/url.js';
import { useKeys } from '../navigation/use-keys.js';
import { Icon } from '../ui/icon.js';
import './search.css';

/** Searches on Enter, and not at each key, since a search may read the whole log. */
export function SearchBox() {
  const params = useSearchParams();
  const searched = params.get('q') ?? '';
  const [text, setText] = useState(searched);
  useLayoutEffect(() => setText(searched), [searched]);

  const input = useRef<HTMLInputElement>(null);
  useKeys({
    '/': () => {
      input.current?.focus();
      input.current?.select();
    },
  });

  /** A list is narrowed, and keeps its filters. From any other view, a search leads to the timeline. */
  function search(q: string): void {
    const isList = [null, 'deleted'].includes(params.get('view'));
    navigate(isList ? hrefWith({ q, entry: null }) : hrefTo({ q }));
  }

  function submit(event: Event): void {
    event.preventDefault();
    search(text.trim());
  }

  function clear(): void {
    setText('');
    if (searched) search('');
    input.current?.focus();
  }

  function leaveOnEscape(event: KeyboardEvent): void {
    if (event.key !== 'Escape' || event.isComposing) return;
    // The browser would empty the box, while the list still showed the matches.
    event.preventDefault();
    setText(searched);
    input.current?.blur();
  }

  return (
    <form class="search" role="search" onSubmit={submit}>
      <Icon name="search" />
      <input
        ref={input}
        type="search"
        dir="auto"
        aria-label="Search"
        aria-keyshortcuts="/"
        placeholder="Search names, people and values"
        autocomplete="off"
        spellcheck={false}
        value={text}
        onInput={({ currentTarget }) => setText(currentTarget.value)}
        onKeyDown={leaveOnEscape}
      />
      {text.trim() !== searched ? (
        <button class="text-button">Search</button>
      ) : text ? (
        <button type="button" class="text-button" aria-label="End the search" onClick={clear}>
          <Icon name="close" />
        </button>
      ) : (
        <kbd aria-hidden="true">/</kbd>
      )}
    </form>
  );
}
