import { DATA_SOURCE } from '../server/data-source.js';
import { Cell, useCell } from '../ui/cell.js';

/** Named as the routes name them, so that a URL's filters can be sent on as they are. */
const FILTERS = [
  'entityType',
  'entityId',
  'withRelated',
  'action',
  'actorId',
  'impersonatorId',
  'transactionId',
  'requestId',
  'level',
  'group',
  'changedField',
  'since',
  'until',
] as const;

export type FilterName = (typeof FILTERS)[number];

/** What is shown. All of it is in the URL's query. */
export type Place = Partial<Record<FilterName | 'dataSource' | 'view' | 'entry', string | null>>;

const search = new Cell(location.search);
addEventListener('popstate', () => search.set(location.search));

export function usePlace(): URLSearchParams {
  return new URLSearchParams(useCell(search));
}

export function go(href: string, { replace = false } = {}): void {
  if (new URL(href, location.href).href === location.href) return;
  history[replace ? 'replaceState' : 'pushState'](null, '', href);
  search.set(location.search);
}

/** A link within the current data source. */
export function hrefTo(place: Place): string {
  return hrefOf(new URLSearchParams(), { dataSource: DATA_SOURCE, ...place });
}

export function hrefOfFilters(filters: [FilterName, string][]): string {
  return hrefOf(new URLSearchParams(filters), { dataSource: DATA_SOURCE });
}

/** Drops the filters and the open entry, which belong to the current data source's log. */
export function hrefOfDataSource(dataSource?: string): string {
  const isIntegrity = new URLSearchParams(location.search).get('view') === 'integrity';
  return hrefTo({ dataSource, view: isIntegrity ? 'integrity' : null });
}

/** The present place with some changes. An empty value takes a name away. */
export function hrefWith(changes: Place): string {
  return hrefOf(new URLSearchParams(location.search), changes);
}

export function hrefOfEntity(of: Place, entry?: string): string {
  return hrefTo({ view: 'entity', entityType: of.entityType, entityId: of.entityId, entry });
}

export function filtersIn(place: URLSearchParams): [FilterName, string][] {
  return FILTERS.flatMap((name) =>
    place.getAll(name).flatMap((value): [FilterName, string][] => (value ? [[name, value]] : [])),
  );
}

function hrefOf(query: URLSearchParams, changes: Place): string {
  for (const [name, value] of Object.entries(changes)) {
    if (value) query.set(name, value);
    else query.delete(name);
  }
  const text = query.toString();
  return text ? `?${text}` : location.pathname;
}
