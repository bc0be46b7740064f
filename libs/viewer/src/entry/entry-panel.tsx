import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import { Changes } from '../diff/changes.js';
import { Title } from '../names/title.js';
import { Link } from '../navigation/link.js';
import { navigate, hrefOfEntity, hrefWith } from '../navigation/url.js';
import { useKeys } from '../navigation/use-keys.js';
import { RevertDialog } from '../revert/revert-dialog.js';
import { MarkMatches } from '../search/mark-matches.js';
import { get } from '../server/api.js';
import type { Entry } from '../server/types.js';
import { useLoaded } from '../server/use-loaded.js';
import { Icon } from '../ui/icon.js';
import { Pending } from '../ui/notices.js';
import { Text } from '../ui/text.js';
import { focusRow } from './entry-list.js';
import { Context, Facts } from './facts.js';
import { ActionMark, isWrite, SOURCE_NOTES, Tags, When, Who } from './marks.js';

interface Props {
  id: string;
  /** The entry, if the list has it already. */
  known?: Entry;
  canRevert: boolean;
}

export function EntryPanel({ id, known, canRevert }: Props) {
  const { value: fetched, ...loading } = useLoaded(
    id,
    async (signal) => known ?? get<Entry>(`entries/${encodeURIComponent(id)}`, signal),
  );
  const entry = known ?? fetched;

  const panel = useRef<HTMLElement>(null);
  // On a narrow screen the panel replaces the list, and with it the link that had the focus.
  useLayoutEffect(() => {
    const { current } = panel;
    if (current && getComputedStyle(current).position === 'fixed') current.focus();
  }, []);

  function close(): void {
    navigate(hrefWith({ entry: null }));
    requestAnimationFrame(() => focusRow(id));
  }
  useKeys({ Escape: close });

  return (
    <aside ref={panel} class="card panel" aria-label="Entry" tabIndex={-1}>
      <button class="button quiet square panel-close" aria-label="Close the entry" onClick={close}>
        <Icon name="close" />
      </button>
      {entry ? (
        <Details entry={entry} canRevert={canRevert} />
      ) : (
        <Pending what="the entry" {...loading} />
      )}
    </aside>
  );
}

function Details({ entry, canRevert }: { entry: Entry; canRevert: boolean }) {
  const [isReverting, setReverting] = useState(false);
  const revert = canRevert && isWrite(entry) ? () => setReverting(true) : undefined;
  const history = entry.entityId === null ? undefined : hrefOfEntity(entry, entry.id);
  useKeys({ r: revert, h: history ? () => navigate(history) : undefined });

  const hasChanges = Object.keys(entry.changes).length > 0;
  const note = entry.source && SOURCE_NOTES[entry.source];
  return (
    <>
      <header class="entry-head">
        <ActionMark action={entry.action} />
        <div>
          <h2>
            <MarkMatches>
              <Title entry={entry} />
            </MarkMatches>
          </h2>
          <p class="byline">
            <Who entry={entry} />
            <When entry={entry} format="full" />
            <Tags entry={entry} />
          </p>
          {note && <p class="byline muted">{note}</p>}
          <div class="buttons">
            {history && (
              <Link class="button" href={history}>
                <Icon name="history" /> History and state
              </Link>
            )}
            {revert && (
              <button class="button" onClick={revert}>
                <Icon name="revert" /> Revert…
              </button>
            )}
          </div>
        </div>
      </header>
      {hasChanges && (
        <section>
          <h3>Changes</h3>
          <MarkMatches>
            <Changes action={entry.action} changes={entry.changes} labels={entry.labels} />
          </MarkMatches>
        </section>
      )}
      {!hasChanges && entry.description && (
        <section>
          <h3>Description</h3>
          <p class="value">
            <Text>{entry.description}</Text>
          </p>
        </section>
      )}
      <Context entry={entry} />
      <Facts entry={entry} />
      {isReverting && <RevertDialog entry={entry} onClose={() => setReverting(false)} />}
    </>
  );
}
