import { useState } from 'preact/hooks';
import { ActionMark, When, Who } from '../entry/marks.js';
import { Link } from '../navigation/link.js';
import { filtersIn, hrefOfEntity, hrefTo, useSearchParams } from '../navigation/url.js';
import { nameOf, RowName } from '../revert/field-name.js';
import { RevertDialog } from '../revert/revert-dialog.js';
import type { Deletion, DeletionPage, Entry } from '../server/types.js';
import { useRoute } from '../server/use-loaded.js';
import { Icon } from '../ui/icon.js';
import { Pending, Placeholder } from '../ui/notices.js';
import { counted, Text } from '../ui/text.js';
import './deleted.css';

/** The rows that were deleted and are not back, newest first. */
export function DeletedView({ canRestore }: { canRestore: boolean }) {
  const filters = new URLSearchParams(filtersIn(useSearchParams())).toString();
  const [chosen, choose] = useState<Entry>();
  return (
    <div class="stack deleted">
      <header>
        <h2>Recently deleted</h2>
        <p class="muted">A row comes back with the rows and links that went with it.</p>
      </header>
      <section class="card" aria-label="Deleted rows">
        <Page key={filters} filters={filters} onRestore={canRestore ? choose : undefined} />
      </section>
      {chosen && <RevertDialog entry={chosen} isRestore onClose={() => choose(undefined)} />}
    </div>
  );
}

interface PageProps {
  filters: string;
  cursor?: string;
  onRestore?: (entry: Entry) => void;
}

/** One page, and on request those after it. */
function Page({ filters, cursor, onRestore }: PageProps) {
  const path = `deletions?${filters}${cursor ? `&cursor=${cursor}` : ''}`;
  const { value: page, ...loading } = useRoute<DeletionPage>(path);
  const [isContinued, setContinued] = useState(false);
  if (!page) return <Pending what="the deleted rows" {...loading} />;
  if (page.deletions.length === 0 && !cursor) return <NoDeletions isFiltered={!!filters} />;
  return (
    <>
      <ol>
        {page.deletions.map((deletion) => (
          <Row key={deletion.entry.id} deletion={deletion} onRestore={onRestore} />
        ))}
      </ol>
      {page.nextCursor &&
        (isContinued ? (
          <Page filters={filters} cursor={page.nextCursor} onRestore={onRestore} />
        ) : (
          <footer>
            <button class="button" onClick={() => setContinued(true)}>
              Load older deletions
            </button>
          </footer>
        ))}
    </>
  );
}

function NoDeletions({ isFiltered }: { isFiltered: boolean }) {
  return isFiltered ? (
    <Placeholder icon="search" title="No deleted row matches">
      <p>A row that went with another is listed under that one.</p>
      <Link class="button" href={hrefTo({ view: 'deleted' })}>
        Show all deleted rows
      </Link>
    </Placeholder>
  ) : (
    <Placeholder icon="check" title="Nothing is missing">
      <p>Deleted rows appear here until they are restored.</p>
    </Placeholder>
  );
}

function Row({ deletion, onRestore }: { deletion: Deletion } & Pick<PageProps, 'onRestore'>) {
  const { entry, isBack } = deletion;
  const verb = isBack ? 'Restore the rest' : 'Restore';
  return (
    <li>
      <ActionMark action={entry.action} />
      <div>
        <p class="row-title">
          <Link class="clamped" href={hrefOfEntity(entry, entry.id)}>
            <RowName {...entry} />
          </Link>
          {isBack && (
            <span class="tag" data-tone="warning">
              partly restored
            </span>
          )}
        </p>
        <p class="byline">
          <Who entry={entry} />
          <When entry={entry} format="short" />
          <span class="muted">
            <Text>{missingOf(deletion)}</Text>
          </span>
        </p>
      </div>
      {onRestore && (
        <button
          class="button"
          aria-label={`${verb}: ${nameOf(entry)}`}
          onClick={() => onRestore(entry)}
        >
          <Icon name="restore" /> {verb}…
        </button>
      )}
    </li>
  );
}

/** "with 3 × Rate, 2 links" */
function missingOf({ isBack, related }: Deletion): string {
  const links = related.reduce((sum, { unlinked }) => sum + unlinked, 0);
  const parts = related
    .filter(({ deleted }) => deleted > 0)
    .map(({ entityType, deleted }) => `${deleted.toLocaleString()} × ${entityType}`);
  if (links > 0) parts.push(counted(links, 'link'));
  return parts.length > 0 ? `${isBack ? 'still without' : 'with'} ${parts.join(', ')}` : '';
}
