import { Change } from '../diff/changes.js';
import { When, Who } from '../entry/marks.js';
import { labelsOfField, type RowLabels } from '../names/labels.js';
import { RelatedRow } from '../names/related-row.js';
import { Link } from '../navigation/link.js';
import { hrefTo, hrefWith } from '../navigation/url.js';
import { ApiError, pathOfEntity } from '../server/api.js';
import type { Entry, Json, State } from '../server/types.js';
import { useRoute } from '../server/use-loaded.js';
import { Pending, Placeholder } from '../ui/notices.js';
import { Text } from '../ui/text.js';
import { TruncatedList } from '../ui/truncated-list.js';
import { isAfter, useStateLabels } from './use-state-labels.js';

export interface Entity {
  entityType: string;
  entityId: string;
}

const UNKNOWN = 'It is masked or not recorded, or the log cannot tell it for this moment.';

/** `history` is the row's entries that are loaded, newest first. */
export function StatePanel(props: { entity: Entity; entryId: string; history: Entry[] }) {
  const { entity, history } = props;
  const isNewest = history[0]?.id === props.entryId;
  const id = encodeURIComponent(props.entryId);
  const path = pathOfEntity(entity);
  const entry = useRoute<Entry>(`entries/${id}`);
  const state = useRoute<State>(`${path}/state?at=${id}`);
  const blame = useRoute<Record<string, Entry>>(`${path}/blame`);
  const isGone = state.error instanceof ApiError && state.error.status === 404;
  const failed = [entry, state, blame].find(({ error }) => error);

  return (
    <section class="card state" aria-label="State">
      {entry.value && (
        <header>
          <div>
            <h2>{isNewest ? 'Latest state' : 'State after this entry'}</h2>
            <p class="byline">
              <Who entry={entry.value} />
              <When entry={entry.value} format="full" />
            </p>
          </div>
          <Link class="button" href={hrefTo({ ...entity, entry: props.entryId })}>
            Open the entry
          </Link>
        </header>
      )}
      {entry.value && state.value && blame.value ? (
        <Fields entry={entry.value} state={state.value} blame={blame.value} history={history} />
      ) : entry.value && isGone ? (
        <Placeholder icon="delete" title="No state at this point">
          <p>
            {entry.value.action === 'delete' ? (
              'This entry deleted the row. Choose an earlier one to see it as it was.'
            ) : (
              <Text>{state.error?.message ?? ''}</Text>
            )}
          </p>
        </Placeholder>
      ) : (
        <Pending
          what="the state"
          error={isGone ? entry.error : failed?.error}
          retry={failed?.retry}
        />
      )}
    </section>
  );
}

function StateValue({ of, labels }: { of: Json; labels?: RowLabels }) {
  if (!labels || !Array.isArray(of)) return <RelatedRow id={of} labels={labels} />;
  if (of.length === 0) return <i class="absent">none</i>;
  return (
    <div class="members">
      <div>
        <TruncatedList items={of} limit={40}>
          {(id) => (
            <span class="member">
              <RelatedRow id={id} labels={labels} />
            </span>
          )}
        </TruncatedList>
      </div>
    </div>
  );
}

function Fields(props: {
  entry: Entry;
  state: State;
  blame: Record<string, Entry>;
  history: Entry[];
}) {
  const { entry, state } = props;
  const changes = new Map(entry.action === 'create' ? [] : Object.entries(entry.changes));
  const setters = new Map(Object.entries(props.blame));
  const stateLabels = useStateLabels(entry, props.history, [...setters.values()]);
  const fields = [...Object.entries(state.values), ...state.unknown.map((name) => [name] as const)];

  return (
    <table>
      <thead>
        <tr>
          <th scope="col">Field</th>
          <th scope="col">Value</th>
          <th scope="col" title="As of now, whichever entry is chosen">
            Last set by
          </th>
        </tr>
      </thead>
      <tbody>
        {fields.map(([name, value]) => {
          const change = changes.get(name);
          const setter = setters.get(name);
          const labels = labelsOfField(stateLabels, name);
          return (
            <tr key={`${entry.id} ${name}`}>
              <th scope="row" class="code">
                <Text>{name}</Text>
              </th>
              <td>
                {value === undefined && !change && (
                  <i class="absent" title={UNKNOWN}>
                    unknown
                  </i>
                )}
                {value !== undefined && (!change || 'added' in change) && (
                  <StateValue of={value} labels={labels} />
                )}
                {change && <Change action={entry.action} change={change} labels={labels} />}
              </td>
              <td>
                {setter && (
                  <Link class="setter" href={hrefWith({ entry: setter.id })}>
                    <Who entry={setter} />
                    <span>
                      <When entry={setter} format="short" />
                      {isAfter(setter, entry) && <span class="tag">later</span>}
                    </span>
                  </Link>
                )}
              </td>
            </tr>
          );
        })}
      </tbody>
    </table>
  );
}
