import { ACTION_NAMES } from '../entry/marks.js';
import { navigate } from '../navigation/url.js';
import { get } from '../server/api.js';
import {
  ACTIONS,
  type AuditAction,
  type Entry,
  type Interval,
  type Page,
} from '../server/types.js';
import { useLoaded } from '../server/use-loaded.js';
import { counted, Text } from '../ui/text.js';
import { local, type Format } from '../ui/time.js';
import { hrefFiltered } from './filter-dialog.js';
import { DAY, HOUR, MINUTE, periodOver, type Period } from './period.js';

const MAX_DEFAULT_SPAN = 70 * DAY;

const AXIS_FORMATS: [above: number, Format][] = [
  [300 * DAY, 'month'],
  [3 * DAY, 'date'],
  [DAY, 'weekday'],
  [10 * MINUTE, 'minute'],
];

interface Counts extends Period {
  intervals: Interval[];
}

/** The chart starts at the oldest match, within limits that keep it readable and cheap to count. */
async function defaultStart(filters: string, last: number, signal: AbortSignal): Promise<number> {
  const { entries } = await get<Page>(`entries?${filters}&order=oldestFirst&limit=1`, signal);
  const oldest = Date.parse(entries[0]?.occurredAt ?? '') || last;
  return Math.min(Math.max(oldest, last - MAX_DEFAULT_SPAN), last - HOUR);
}

async function load(filters: string, newest: Entry, signal: AbortSignal): Promise<Counts> {
  const query = new URLSearchParams(filters);
  const [from, to] = [Date.parse(query.get('since') ?? ''), Date.parse(query.get('until') ?? '')];
  const last = Number.isNaN(from + to) ? Date.parse(newest.occurredAt) : to;
  const first = Number.isNaN(from) ? await defaultStart(filters, last, signal) : from;
  const period = periodOver(first, last);

  // The bars have round boundaries, but must not count entries outside the filter's period.
  const { intervalMs } = period;
  const since = period.since < from ? from : period.since;
  const until = period.until > to ? to : period.until;
  query.set('since', new Date(since).toISOString());
  query.set('until', new Date(until).toISOString());
  query.set('intervalMs', String(intervalMs));
  const path = `activity?${query.toString()}`;
  return { since, until, intervalMs, ...(await get<{ intervals: Interval[] }>(path, signal)) };
}

/** `newest` is missing while the entries are being loaded. */
export function Activity({ filters, newest }: { filters: string; newest?: Entry }) {
  const { value, error, retry } = useLoaded(`${newest?.id} ${filters}`, async (signal) =>
    newest ? load(filters, newest, signal) : undefined,
  );
  return (
    <section class="card activity" aria-label="Activity" aria-busy={!value && !error}>
      {value && <Chart {...value} />}
      {error && (
        <p class="muted" role="alert">
          Could not load the chart. <Text>{error.message}</Text>{' '}
          <button class="text-button" onClick={retry}>
            Try again
          </button>
        </p>
      )}
    </section>
  );
}

function Chart({ intervals, since, until, intervalMs }: Counts) {
  const sum = (countOf: (interval: Interval) => number | undefined) =>
    intervals.reduce((total, interval) => total + (countOf(interval) ?? 0), 0);
  const totalOf = (action: AuditAction) => sum(({ byAction }) => byAction[action]);
  const highest = Math.max(...intervals.map(({ count }) => count), 1);
  const span = until - since;
  const format = AXIS_FORMATS.find(([above]) => span > above)?.[1] ?? 'time';

  return (
    <>
      <header>
        <p>
          <strong>
            {counted(
              sum(({ count }) => count),
              'entry',
              'entries',
            )}
          </strong>{' '}
          <span class="muted">since {local(since, intervalMs < DAY ? 'short' : 'month')}</span>
        </p>
        <ul class="legend">
          {ACTIONS.filter(totalOf).map((action) => (
            <li data-action={action} title={counted(totalOf(action), 'entry', 'entries')}>
              {ACTION_NAMES[action]}
            </li>
          ))}
        </ul>
      </header>
      <svg class="bars" role="img" aria-label={`At most ${highest} entries in one bar`}>
        {intervals.map((interval, index) => {
          const end = Math.min(Date.parse(interval.start) + intervalMs - 1, until);
          const width = 100 / intervals.length;
          return <Bar {...{ interval, end, highest, width }} left={index * width} />;
        })}
      </svg>
      <div class="axis" aria-hidden="true">
        {[0, 0.25, 0.5, 0.75, 1].map((share) => (
          <span>{local(since + Math.ceil(share * span), format)}</span>
        ))}
      </div>
    </>
  );
}

/** `left` and `width` are percentages of the chart. */
function Bar(props: {
  interval: Interval;
  end: number;
  highest: number;
  left: number;
  width: number;
}) {
  const { interval, end, highest, left, width } = props;
  const { start, count, byAction } = interval;
  // One entry stays visible beside thousands.
  const height = Math.max((100 * count) / highest, 4);
  const zoom = () => navigate(hrefFiltered({ since: start, until: new Date(end).toISOString() }));
  const actions = ACTIONS.filter((action) => byAction[action]);
  const lines = actions.map((action) => `\n${ACTION_NAMES[action]}: ${byAction[action]}`);

  let top = 100;
  return (
    <g class={count > 0 ? 'bar' : ''} onClick={count > 0 ? zoom : undefined}>
      <title>{`${local(start, 'short')} to ${local(end, 'short')}${lines.join('')}`}</title>
      <rect class="slot" x={`${left}%`} width={`${width}%`} height="100%" />
      {actions.map((action) => {
        const part = (height * (byAction[action] ?? 0)) / count;
        top -= part;
        return (
          <rect
            data-action={action}
            x={`${left + width * 0.14}%`}
            width={`${width * 0.72}%`}
            y={`${top}%`}
            height={`${part}%`}
          />
        );
      })}
    </g>
  );
}
