import { EntryList } from '../entry/entry-list.js';
import { EntryPanel } from '../entry/entry-panel.js';
import { filtersIn, hrefWith, navigate, useSearchParams } from '../navigation/url.js';
import { ApiError } from '../server/api.js';
import type { Capabilities } from '../server/types.js';
import { useEntries } from '../server/use-entries.js';
import { refresh } from '../server/use-loaded.js';
import { Icon } from '../ui/icon.js';
import { Notice } from '../ui/notices.js';
import { Text } from '../ui/text.js';
import { Activity } from './activity.js';
import { ExportButton } from './export.js';
import { FilterBar } from './filter-bar.js';
import { NoEntries, Refused } from './no-entries.js';
import './timeline.css';

export function Timeline({ capabilities }: { capabilities: Capabilities }) {
  const params = useSearchParams();
  const filters = new URLSearchParams(filtersIn(params)).toString();
  const isLive = params.get('live') === 'on';
  const entries = useEntries(filters, { isLive });
  const { error } = entries;
  const selected = params.get('entry');
  const loaded = entries.value?.entries;

  return (
    <div class={selected ? 'timeline with-panel' : 'timeline'}>
      <div class="toolbar">
        <FilterBar entityTypes={capabilities.entityTypes} />
        <div class="buttons">
          <button
            class="button live"
            aria-pressed={isLive}
            title="Show new entries as they arrive"
            onClick={() => navigate(hrefWith({ live: isLive ? null : 'on' }), { replace: true })}
          >
            Live
          </button>
          <button class="button square" aria-label="Refresh" title="Refresh" onClick={refresh}>
            <Icon name="refresh" />
          </button>
          <ExportButton filters={filters} />
        </div>
      </div>
      <div class="stack">
        {entries.liveError && (
          <Notice icon="warning" tone="warning" title="New entries are not arriving">
            <Text>{entries.liveError.message}</Text>
          </Notice>
        )}
        {loaded?.length !== 0 && !error && <Activity filters={filters} newest={loaded?.[0]} />}
        <section class="card" aria-label="Entries">
          {error instanceof ApiError && error.status === 400 ? (
            <Refused message={error.message} />
          ) : (
            <EntryList entries={entries} selected={selected}>
              <NoEntries />
            </EntryList>
          )}
        </section>
      </div>
      {selected && (
        <EntryPanel
          key={selected}
          id={selected}
          known={loaded?.find(({ id }) => id === selected)}
          canRevert={capabilities.revert}
        />
      )}
    </div>
  );
}
