import type { ComponentChildren } from 'preact';
import { useState } from 'preact/hooks';

interface Props<T> {
  items: T[];
  limit: number;
  children: (item: T) => ComponentChildren;
}

/** The first items of a list that may be very long, and the others on request. */
export function TruncatedList<T>({ items, limit, children }: Props<T>) {
  const [isWhole, setWhole] = useState(false);
  return (
    <>
      {(isWhole ? items : items.slice(0, limit)).map(children)}
      {!isWhole && items.length > limit && (
        <button type="button" class="text-button" onClick={() => setWhole(true)}>
          Show {(items.length - limit).toLocaleString()} more
        </button>
      )}
    </>
  );
}
