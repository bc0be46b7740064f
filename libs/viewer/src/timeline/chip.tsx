import { Link } from '../navigation/link.js';
import { filtersIn, hrefOfFilters, useSearchParams, type FilterName } from '../navigation/url.js';
import { get } from '../server/api.js';
import type { Entry, Page } from '../server/types.js';
import { useLoaded } from '../server/use-loaded.js';
import { Icon } from '../ui/icon.js';
import { revealed, Text } from '../ui/text.js';
import { Time } from '../ui/time.js';
import { FILTER_LABELS } from './filter-dialog.js';

/** For each filter by id: what the id stands for, and where an entry has its name. */
const NAMED: Partial<Record<FilterName, [string, (entry: Entry) => string | null | undefined]>> = {
  entityId: ['Entity', (entry) => entry.entityLabel],
  actorId: ['Actor', (entry) => entry.actor?.name],
  impersonatorId: ['Impersonator', (entry) => entry.impersonator?.name],
};

/** Asks for the id's newest entry, since the other filters may leave none in the list. */
function useName(filter: FilterName, id: string): string | null | undefined {
  const entityType = useSearchParams().get('entityType') ?? '';
  const query = new URLSearchParams({ ...(filter === 'entityId' && { entityType }), [filter]: id });
  const path = `entries?${query.toString()}&limit=1`;
  return useLoaded(path, async (signal) => {
    const nameIn = NAMED[filter]?.[1];
    const entry = nameIn && (await get<Page>(path, signal)).entries[0];
    return entry && nameIn(entry);
  }).value;
}

/** A filter that has no menu of its own, with a link that removes it. */
export function Chip({ filter, value }: { filter: FilterName; value: string }) {
  const others = filtersIn(useSearchParams()).filter(
    (each) => each[0] !== filter || each[1] !== value,
  );
  const name = useName(filter, value);
  const label = FILTER_LABELS[filter];
  return (
    <span class="chip" title={name ? revealed(`${name}\n${label} ${value}`) : undefined}>
      <span class="muted">{name ? NAMED[filter]?.[0] : label}</span>
      <span class="clipped">
        {filter === 'since' || filter === 'until' ? (
          <Time at={value} format="short" />
        ) : (
          <Text>{name || value}</Text>
        )}
      </span>
      <Link href={hrefOfFilters(others)} aria-label={`Remove the filter ${label}`}>
        <Icon name="close" />
      </Link>
    </span>
  );
}
