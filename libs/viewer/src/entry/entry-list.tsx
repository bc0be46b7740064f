import type { ComponentChildren } from 'preact';
import { useContext } from 'preact/hooks';
import { Title } from '../names/title.js';
import { Link } from '../navigation/link.js';
import { navigate, hrefWith } from '../navigation/url.js';
import { useKeys } from '../navigation/use-keys.js';
import { MarkMatches } from '../search/mark-matches.js';
import { Searched } from '../search/words.js';
import type { Entry } from '../server/types.js';
import type { Entries } from '../server/use-entries.js';
import { Pending } from '../ui/notices.js';
import { Text } from '../ui/text.js';
import { local } from '../ui/time.js';
import './entry.css';
import { ActionMark, Tags, When, Who } from './marks.js';
import { summaryOf } from './summary.js';

interface Props {
  entries: Entries;
  selected?: string | null;
  /** Shown if there are none. */
  children: ComponentChildren;
}

export function EntryList({
  entries: { value: page, more, ...loading },
  selected,
  children,
}: Props) {
  const entries = page?.entries ?? [];

  function step(by: number): void {
    const index = entries.findIndex(({ id }) => id === selected) + by;
    const next = entries[index];
    if (index >= entries.length - 1) more.load();
    if (!next) return;
    navigate(hrefWith({ entry: next.id }), { replace: !!selected });
    focusRow(next.id);
  }
  useKeys({ j: () => step(1), k: () => step(-1) });

  if (!page) return <Pending what="the entries" rows={8} {...loading} />;
  if (entries.length === 0) return <>{children}</>;
  return (
    <div class="entries">
      {byDay(entries).map(({ day, entries }) => (
        <section key={entries[0]?.id}>
          <h3>{day}</h3>
          <ol>
            <MarkMatches>
              {entries.map((entry) => (
                <Row key={entry.id} entry={entry} isSelected={entry.id === selected} />
              ))}
            </MarkMatches>
          </ol>
        </section>
      ))}
      {page.nextCursor && (
        <footer>
          {more.error && (
            <p role="alert">
              <Text>{more.error.message}</Text>
            </p>
          )}
          <button class="button" aria-busy={more.isLoading} onClick={more.load}>
            Load older entries
          </button>
        </footer>
      )}
    </div>
  );
}

export function focusRow(entryId: string): void {
  document.getElementById(`entry-${entryId}`)?.querySelector('a')?.focus();
}

function Row({ entry, isSelected }: { entry: Entry; isSelected: boolean }) {
  const summary = summaryOf(entry, useContext(Searched));
  return (
    <li id={`entry-${entry.id}`}>
      <Link class="row" href={hrefWith({ entry: entry.id })} aria-current={isSelected}>
        <ActionMark action={entry.action} />
        <span class="row-title">
          <span class="clamped">
            <Title entry={entry} />
          </span>
          <Tags entry={entry} />
        </span>
        <When entry={entry} format="time" />
        <span class="row-detail">
          <Who entry={entry} />
          {summary && (
            <span class="clipped summary">
              {/* Each part is isolated, or two right-to-left values would swap sides of the arrow. */}
              {summary.split(/( [→·] )/).map((part) => (
                <Text>{part}</Text>
              ))}
            </span>
          )}
        </span>
      </Link>
    </li>
  );
}

function byDay(entries: Entry[]): { day: string; entries: Entry[] }[] {
  const days: { day: string; entries: Entry[] }[] = [];
  for (const entry of entries) {
    const day = local(entry.occurredAt, 'day');
    if (days.at(-1)?.day !== day) days.push({ day, entries: [] });
    days.at(-1)?.entries.push(entry);
  }
  return days;
}
