import { DATA_SOURCE } from '../server/data-source.js';
import { Store, useStore } from '../ui/store.js';

/** The filters have the routes' parameter names, so the URL's values can be passed on unchanged. */
const FILTERS = [
  'q',
  'entityType',
  'entityId',
  'withRelated',
  'action',
  'source',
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

/** The state of the view, all of which is in the URL's query. */
export type ViewParams = Partial<
  Record<FilterName | 'dataSource' | 'view' | 'entry' | 'live', string | null>
>;

const search = new Store(location.search);
addEventListener('popstate', () => search.set(location.search));

export function useSearchParams(): URLSearchParams {
  return new URLSearchParams(useStore(search));
}

export function navigate(href: string, { replace = false } = {}): void {
  if (new URL(href, location.href).href === location.href) return;
  history[replace ? 'replaceState' : 'pushState'](null, '', href);
  search.set(location.search);
}

/** A link within the current data source. */
export function hrefTo(params: ViewParams): string {
  return hrefOf(new URLSearchParams(), { ...lastingParams(), ...params });
}

export function hrefOfFilters(filters: [FilterName, string][]): string {
  return hrefOf(new URLSearchParams(filters), lastingParams());
}

/** Drops the filters and the open entry, which belong to the current data source's log. */
export function hrefOfDataSource(dataSource?: string): string {
  const view = new URLSearchParams(location.search).get('view');
  return hrefTo({ dataSource, view: view === 'entity' ? null : view });
}

/** The current URL with some changes. An empty value removes a parameter. */
export function hrefWith(changes: ViewParams): string {
  return hrefOf(new URLSearchParams(location.search), changes);
}

export function hrefOfEntity(of: ViewParams, entry?: string): string {
  return hrefTo({ view: 'entity', entityType: of.entityType, entityId: of.entityId, entry });
}

export function filtersIn(params: URLSearchParams): [FilterName, string][] {
  return FILTERS.flatMap((name) =>
    params.getAll(name).flatMap((value): [FilterName, string][] => (value ? [[name, value]] : [])),
  );
}

/** What every link keeps. */
function lastingParams(): ViewParams {
  return { dataSource: DATA_SOURCE, live: new URLSearchParams(location.search).get('live') };
}

function hrefOf(query: URLSearchParams, changes: ViewParams): string {
  for (const [name, value] of Object.entries(changes)) {
    if (value) query.set(name, value);
    else query.delete(name);
  }
  const text = query.toString();
  return text ? `?${text}` : location.pathname;
}
