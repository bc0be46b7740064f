import { Link } from '../navigation/link.js';
import { filtersIn, hrefTo, useSearchParams } from '../navigation/url.js';
import { Placeholder } from '../ui/notices.js';
import { shortened, Text } from '../ui/text.js';

function ShowAll() {
  return (
    <Link class="button" href={hrefTo({})}>
      Show all entries
    </Link>
  );
}

/** Why the timeline is empty, and the way on from there. */
export function NoEntries() {
  const params = useSearchParams();
  const q = params.get('q');
  const isFiltered = filtersIn(params).some(([name]) => name !== 'q');
  if (q) {
    return (
      <Placeholder icon="search" title="Nothing found">
        <p>
          No entry{isFiltered && ' within these filters'} has “<Text>{shortened(q, 80)}</Text>” in
          its name, title, actor or changed values. Every word must occur, and a part of one is
          enough.
        </p>
        {isFiltered ? (
          <Link class="button" href={hrefTo({ q })}>
            Search without the filters
          </Link>
        ) : (
          <ShowAll />
        )}
      </Placeholder>
    );
  }
  return isFiltered ? (
    <Placeholder icon="search" title="No entries match">
      <p>Try a longer period, or fewer filters.</p>
      <ShowAll />
    </Placeholder>
  ) : (
    <Placeholder icon="list" title="Nothing is recorded yet">
      <p>Entries appear here once an audited entity is written.</p>
    </Placeholder>
  );
}

/** The server cannot use what was typed, so trying again would not help. */
export function Refused({ message }: { message: string }) {
  return (
    <Placeholder icon="warning" tone="bad" title="Change the search or the filters">
      <p>
        <Text>{message.replace(/^"q"/, 'A search')}</Text>
      </p>
      <ShowAll />
    </Placeholder>
  );
}
