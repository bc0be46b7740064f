import { useState } from 'preact/hooks';
import { ACTION_NAMES, SOURCE_NAMES } from '../entry/marks.js';
import { Link } from '../navigation/link.js';
import {
  filtersIn,
  navigate,
  hrefTo,
  useSearchParams,
  type FilterName,
} from '../navigation/url.js';
import { useKeys } from '../navigation/use-keys.js';
import { Icon } from '../ui/icon.js';
import { revealed } from '../ui/text.js';
import { Chip } from './chip.js';
import { FilterDialog, FILTER_LABELS, hrefFiltered } from './filter-dialog.js';
import { DAY, HOUR } from './period.js';

const PERIODS = new Map([
  ['Last hour', HOUR],
  ['Last 24 hours', DAY],
  ['Last 7 days', 7 * DAY],
  ['Last 30 days', 30 * DAY],
  ['Last 365 days', 365 * DAY],
]);

/** The filters that have a menu in the bar, with the label of each value. */
const CHOICES = { action: ACTION_NAMES, source: SOURCE_NAMES };

type ChoiceName = keyof typeof CHOICES;

const isChoice = (name: FilterName): name is ChoiceName => name in CHOICES;

/** A menu can show one known value. Several values, or an unknown one, are shown as chips. */
function chosenIn(params: URLSearchParams, name: ChoiceName): string | undefined {
  const [value = '', ...others] = params.getAll(name);
  return others.length === 0 && Object.hasOwn(CHOICES[name], value) ? value : undefined;
}

export function FilterBar({ entityTypes }: { entityTypes: string[] }) {
  const params = useSearchParams();
  const [isOpen, setOpen] = useState(false);
  useKeys({ f: () => setOpen(true) });

  const filters = filtersIn(params);
  const type = params.get('entityType') ?? '';
  const hasPeriod = params.has('since') || params.has('until');
  const chips = filters.filter(
    ([name]) =>
      name !== 'q' && name !== 'entityType' && !(isChoice(name) && chosenIn(params, name)),
  );

  function choosePeriod(name: string): void {
    const length = PERIODS.get(name);
    // The URL gets the instant, so that a link shows the same entries next week.
    const since = length ? new Date(Date.now() - length).toISOString() : null;
    navigate(hrefFiltered({ since, until: null }));
  }

  return (
    <div class="filters" role="group" aria-label="Filters">
      <select
        aria-label="Entity"
        value={type}
        onChange={({ currentTarget: { value } }) =>
          navigate(hrefFiltered({ entityType: value, entityId: null, withRelated: null }))
        }
      >
        <option value="">All entities</option>
        {[...new Set([...entityTypes, type])].filter(Boolean).map((name) => (
          <option value={name}>{revealed(name)}</option>
        ))}
      </select>
      <Choice name="action" />
      <Choice name="source" />
      <select
        aria-label="Period"
        value={hasPeriod ? 'set' : ''}
        onChange={({ currentTarget }) => choosePeriod(currentTarget.value)}
      >
        <option value="">Any time</option>
        {hasPeriod && <option value="set">Chosen period</option>}
        {[...PERIODS.keys()].map((name) => (
          <option>{name}</option>
        ))}
      </select>
      <button class="button" onClick={() => setOpen(true)}>
        <Icon name="filter" /> More filters
      </button>
      {chips.map(([name, value]) => (
        <Chip filter={name} value={value} />
      ))}
      {filters.length > 0 && (
        <Link class="button quiet" href={hrefTo({})}>
          Clear
        </Link>
      )}
      {isOpen && <FilterDialog entityTypes={entityTypes} onClose={() => setOpen(false)} />}
    </div>
  );
}

function Choice({ name }: { name: ChoiceName }) {
  const params = useSearchParams();
  const chosen = chosenIn(params, name);
  return (
    <select
      aria-label={FILTER_LABELS[name]}
      value={chosen ?? ''}
      onChange={({ currentTarget }) => navigate(hrefFiltered({ [name]: currentTarget.value }))}
    >
      <option value="">{`${params.has(name) && !chosen ? 'Some' : 'All'} ${name}s`}</option>
      {Object.entries(CHOICES[name]).map(([value, label]) => (
        <option value={value}>{label}</option>
      ))}
    </select>
  );
}
