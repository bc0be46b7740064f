import { useState } from 'preact/hooks';
import {
  navigate,
  hrefWith,
  useSearchParams,
  type FilterName,
  type ViewParams,
} from '../navigation/url.js';
import { LEVELS } from '../server/types.js';
import { Dialog } from '../ui/dialog.js';
import { revealed } from '../ui/text.js';

export const FILTER_LABELS: Record<FilterName, string> = {
  q: 'Search',
  entityType: 'Entity',
  entityId: 'Entity id',
  withRelated: 'With the children in',
  action: 'Action',
  source: 'Source',
  actorId: 'Actor id',
  impersonatorId: 'Impersonator id',
  transactionId: 'Transaction',
  requestId: 'Request',
  level: 'Level',
  group: 'Group',
  changedField: 'Changed field',
  since: 'From',
  until: 'To',
};

/** Changes filters and closes the open entry, which may no longer match them. */
export function hrefFiltered(changes: ViewParams): string {
  return hrefWith({ ...changes, entry: null });
}

/** An instant as a `datetime-local` field has it. */
function toLocalField(instant: string): string {
  const date = new Date(instant);
  if (Number.isNaN(date.getTime())) return '';
  return new Date(date.getTime() - date.getTimezoneOffset() * 60_000).toISOString().slice(0, 16);
}

export function FilterDialog(props: { entityTypes: string[]; onClose: () => void }) {
  const params = useSearchParams();
  // Only what is edited is written, so a time keeps the seconds that its field does not show.
  const [edits, setEdits] = useState<ViewParams>({});
  const valueOf = (name: FilterName) => edits[name] ?? params.get(name) ?? '';
  const edit = (name: FilterName, value: string) => setEdits((all) => ({ ...all, [name]: value }));

  function apply(event: Event): void {
    event.preventDefault();
    const orphans = valueOf('entityType') ? {} : { entityId: null, withRelated: null };
    navigate(hrefFiltered({ ...edits, ...orphans }));
    props.onClose();
  }

  const text = (name: FilterName, isDisabled = false) => (
    <label>
      {FILTER_LABELS[name]}
      <input
        type="text"
        spellcheck={false}
        disabled={isDisabled}
        defaultValue={params.get(name) ?? ''}
        onInput={({ currentTarget }) => edit(name, currentTarget.value.trim())}
      />
    </label>
  );
  const choice = (name: FilterName, values: readonly string[]) => (
    <label>
      {FILTER_LABELS[name]}
      <select
        value={valueOf(name)}
        onChange={({ currentTarget }) => edit(name, currentTarget.value)}
      >
        {[...new Set(['', ...values, valueOf(name)])].map((value) => (
          <option value={value}>{revealed(value) || 'Any'}</option>
        ))}
      </select>
    </label>
  );
  const time = (name: FilterName, seconds: string) => (
    <label>
      {FILTER_LABELS[name]}
      <input
        type="datetime-local"
        max="9999-12-30T00:00"
        defaultValue={toLocalField(params.get(name) ?? '')}
        onInput={({ currentTarget: { value } }) =>
          edit(name, (value && new Date(`${value}:${seconds}`).toJSON()) || '')
        }
      />
    </label>
  );

  return (
    <Dialog title="Filters" onClose={props.onClose}>
      <form onSubmit={apply}>
        <div class="dialog-body fields">
          {choice('entityType', props.entityTypes)}
          {text('entityId', !valueOf('entityType'))}
          {text('actorId')}
          {text('impersonatorId')}
          {time('since', '00')}
          {time('until', '59.999')}
          {text('changedField')}
          {choice('level', LEVELS)}
          {text('requestId')}
          {text('transactionId')}
          {text('group')}
          {text('withRelated', !valueOf('entityType'))}
        </div>
        <footer>
          <button type="button" class="button" onClick={props.onClose}>
            Cancel
          </button>
          <button class="button primary">Apply</button>
        </footer>
      </form>
    </Dialog>
  );
}
