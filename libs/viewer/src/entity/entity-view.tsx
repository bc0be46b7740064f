import { EntryList } from '../entry/entry-list.js';
import { Link } from '../navigation/link.js';
import { hrefTo, useSearchParams } from '../navigation/url.js';
import { useEntries } from '../server/use-entries.js';
import { ExportButton } from '../timeline/export.js';
import { Icon } from '../ui/icon.js';
import { Placeholder } from '../ui/notices.js';
import { revealed, Text } from '../ui/text.js';
import './entity.css';
import { StatePanel, type Entity } from './state-panel.js';

/** One row's history, and beside it the row as it was after the chosen entry. */
export function EntityView(entity: Entity) {
  const filters = new URLSearchParams({ ...entity }).toString();
  const entries = useEntries(filters);
  const history = entries.value?.entries ?? [];
  const newest = history[0]?.id;
  const label = history.find(({ entityLabel }) => entityLabel)?.entityLabel;
  const selected = useSearchParams().get('entry') ?? newest;

  return (
    <div class="entity">
      <div class="toolbar">
        <div class="heading">
          <Link
            class="button square"
            href={hrefTo({ entityType: entity.entityType })}
            aria-label="All entries of this type"
            title="All entries of this type"
          >
            <Icon name="back" />
          </Link>
          <h1>
            {label && (
              <span class="clamped" title={revealed(label)}>
                <Text>{label}</Text>{' '}
              </span>
            )}
            <span class={label ? 'muted' : ''}>
              <Text>{entity.entityType}</Text> <Text>{entity.entityId}</Text>
            </span>
          </h1>
        </div>
        <ExportButton filters={filters} />
      </div>
      <section class="card" aria-label="History">
        <EntryList entries={entries} selected={selected}>
          <Placeholder icon="history" title="No history">
            <p>The log has no entry of this row.</p>
          </Placeholder>
        </EntryList>
      </section>
      {selected && <StatePanel entity={entity} entryId={selected} history={history} />}
    </div>
  );
}
