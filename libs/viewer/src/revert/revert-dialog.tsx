import { useState } from 'preact/hooks';
import { announce } from '../frame/toast.js';
import { Title } from '../names/title.js';
import { navigate, hrefTo } from '../navigation/url.js';
import { ApiError, get, post } from '../server/api.js';
import type { Entry, Page, RevertResult } from '../server/types.js';
import { refresh, useLoaded } from '../server/use-loaded.js';
import { Dialog } from '../ui/dialog.js';
import { Notice, Pending } from '../ui/notices.js';
import { counted, Text } from '../ui/text.js';
import { nameOf, RowName } from './field-name.js';
import { previewOf, type Preview } from './preview.js';
import { PreviewView } from './preview-view.js';
import './revert.css';

const WRITES = ['create', 'update', 'delete', 'soft_delete', 'restore'];
const OUTDATED = 'The data has changed since the preview. Check the new one.';

type Scope = 'related' | 'row' | 'transaction';

interface Props {
  entry: Entry;
  /** Opened from the list of deleted rows: it speaks of restoring, needs no reason, and stays there. */
  isRestore?: boolean;
  onClose: () => void;
}

export function RevertDialog({ entry, isRestore = false, onClose }: Props) {
  const [scope, setScope] = useState<Scope>('related');
  const [reason, setReason] = useState('');
  // The user accepts only the conflicts of one preview. A new preview needs a new confirmation.
  const [accepted, setAccepted] = useState<Preview>();
  const [status, setStatus] = useState<'running' | Error>();

  const isDeletion = entry.action === 'delete' || entry.action === 'soft_delete';
  const path = `${scope === 'transaction' ? `transactions/${entry.transactionId}` : `entries/${entry.id}`}/revert`;
  const options = scope === 'related' ? { withRelated: true } : {};
  const { value: preview, ...loading } = useLoaded(`${scope} ${path}`, () =>
    previewOf(path, options),
  );
  const siblings = useLoaded(entry.id, (signal) => {
    const actions = WRITES.map((action) => `&action=${action}`).join('');
    return get<Page>(`entries?transactionId=${entry.transactionId}&limit=1${actions}`, signal);
  });
  const isPossible = !!preview?.result?.changes.length;
  const force = isPossible && (preview.conflicts.length > 0 || !!preview.refusal);
  const overwrites = force && preview.conflicts.length > 0;
  const verb = isRestore ? 'Restore' : 'Revert';

  async function revert(): Promise<void> {
    // Force overwrites whatever it finds, and the dialog may have been open for a long time.
    const now = force ? (await previewOf(path, options)).conflicts : undefined;
    if (now && JSON.stringify(now) !== JSON.stringify(preview?.conflicts))
      throw new Error(OUTDATED);
    const body = { ...options, force, context: reason.trim() ? { reason: reason.trim() } : {} };
    const { applied, changes } = await post<RevertResult>(path, body);
    announce(
      applied
        ? isRestore
          ? `Restored ${nameOf(entry)}.`
          : `Reverted ${counted(changes.length, 'row')}.`
        : 'Nothing was left to change.',
    );
    onClose();
    // The filter that led here may well hide the revert's own entry.
    if (!isRestore) navigate(hrefTo({ entityType: entry.entityType, entityId: entry.entityId }));
    refresh();
  }

  function submit(event: Event): void {
    event.preventDefault();
    if (status === 'running') return;
    setStatus('running');
    revert().catch((error: Error) => {
      const isOutdated = error instanceof ApiError && error.status === 409;
      setStatus(isOutdated ? new Error(OUTDATED) : error);
      loading.retry();
    });
  }

  const choice = (label: string, value: Scope) => (
    <label>
      <input type="radio" name="scope" checked={scope === value} onChange={() => setScope(value)} />
      {label}
    </label>
  );

  return (
    <Dialog title={verb} isWide onClose={onClose}>
      <form onSubmit={submit}>
        <div class="dialog-body">
          <p class="muted">
            {isRestore ? (
              <>
                This is a preview of restoring <RowName {...entry} />.
              </>
            ) : (
              <>
                This is a preview of undoing “<Title entry={entry} />
                ”.
              </>
            )}{' '}
            It is recorded as a new entry, in your name.
          </p>
          {siblings.value?.nextCursor && (
            <div class="options across" role="radiogroup" aria-label="What to revert">
              {choice(isDeletion ? 'With all that went with it' : 'This entry', 'related')}
              {isDeletion && choice('This row only', 'row')}
              {!isRestore && choice('Its whole transaction', 'transaction')}
            </div>
          )}
          {status instanceof Error && (
            <Notice icon="warning" tone="bad" title="The revert failed">
              <Text>{status.message}</Text>
            </Notice>
          )}
          {preview ? (
            <PreviewView {...preview} entry={entry} />
          ) : (
            <Pending what="the preview" rows={2} {...loading} />
          )}
        </div>
        {(!preview || isPossible) && (
          <div class="consent">
            <label>
              Reason
              <input
                type="text"
                required={!isRestore}
                pattern=".*\S.*"
                maxLength={500}
                placeholder={isRestore ? 'Optional' : 'Why is this being undone?'}
                value={reason}
                onInput={({ currentTarget }) => setReason(currentTarget.value)}
              />
            </label>
            {force && (
              <label class="checkbox">
                <input
                  type="checkbox"
                  checked={accepted === preview}
                  onChange={({ currentTarget }) =>
                    setAccepted(currentTarget.checked ? preview : undefined)
                  }
                />
                {overwrites ? 'Overwrite the later changes' : 'Go without what is gone'}
              </label>
            )}
          </div>
        )}
        <footer>
          <button type="button" class="button" onClick={onClose}>
            Cancel
          </button>
          <button
            class={force ? 'button danger' : 'button primary'}
            disabled={!isPossible || (force && accepted !== preview)}
            aria-busy={status === 'running'}
          >
            {overwrites ? `Overwrite and ${verb.toLowerCase()}` : verb}
          </button>
        </footer>
      </form>
    </Dialog>
  );
}
