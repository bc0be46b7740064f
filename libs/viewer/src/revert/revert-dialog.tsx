import { useState } from 'preact/hooks';
import { titleOf } from '../entry/marks.js';
import { announce } from '../frame/toast.js';
import { navigate, hrefTo } from '../navigation/url.js';
import { ApiError, get, post } from '../server/api.js';
import type { Entry, Page, RevertResult } from '../server/types.js';
import { refresh, useLoaded } from '../server/use-loaded.js';
import { Dialog } from '../ui/dialog.js';
import { Notice, Pending } from '../ui/notices.js';
import { counted, Text } from '../ui/text.js';
import { previewOf, type Preview } from './preview.js';
import { PreviewView } from './preview-view.js';
import './revert.css';

const WRITES = ['create', 'update', 'delete', 'soft_delete', 'restore'];
const OUTDATED = 'The data has changed since the preview. Check the new one.';

export function RevertDialog({ entry, onClose }: { entry: Entry; onClose: () => void }) {
  const [isWhole, setWhole] = useState(false);
  const [reason, setReason] = useState('');
  // The user accepts only the conflicts of one preview. A new preview needs a new confirmation.
  const [accepted, setAccepted] = useState<Preview>();
  const [status, setStatus] = useState<'running' | Error>();

  const path = `${isWhole ? `transactions/${entry.transactionId}` : `entries/${entry.id}`}/revert`;
  const { value: preview, ...loading } = useLoaded(path, () => previewOf(path));
  const siblings = useLoaded(entry.id, (signal) => {
    const actions = WRITES.map((action) => `&action=${action}`).join('');
    return get<Page>(`entries?transactionId=${entry.transactionId}&limit=1${actions}`, signal);
  });
  const isPossible = !!preview?.result?.changes.length;
  const force = isPossible && preview.conflicts.length > 0;

  async function revert(): Promise<void> {
    // Force overwrites whatever it finds, and the dialog may have been open for a long time.
    const now = force ? (await previewOf(path)).conflicts : undefined;
    if (now && JSON.stringify(now) !== JSON.stringify(preview?.conflicts))
      throw new Error(OUTDATED);
    const body = { force, context: { reason: reason.trim() } };
    const { applied, changes } = await post<RevertResult>(path, body);
    announce(
      applied ? `Reverted ${counted(changes.length, 'row')}.` : 'Nothing was left to change.',
    );
    onClose();
    // The filter that led here may well hide the revert's own entry.
    navigate(hrefTo({ entityType: entry.entityType, entityId: entry.entityId }));
    refresh();
  }

  function submit(event: Event): void {
    event.preventDefault();
    if (status === 'running') return;
    setStatus('running');
    revert().catch((error: Error) => {
      const isOutdated = error instanceof ApiError && error.conflicts;
      setStatus(isOutdated ? new Error(OUTDATED) : error);
      loading.retry();
    });
  }

  const scope = (label: string, value: boolean) => (
    <label>
      <input
        type="radio"
        name="scope"
        checked={isWhole === value}
        onChange={() => setWhole(value)}
      />
      {label}
    </label>
  );

  return (
    <Dialog title="Revert" isWide onClose={onClose}>
      <form onSubmit={submit}>
        <div class="dialog-body">
          <p class="muted">
            This is a preview of undoing “<Text>{titleOf(entry)}</Text>”. A revert is recorded as a
            new entry, in your name.
          </p>
          {siblings.value?.nextCursor && (
            <div class="options across" role="radiogroup" aria-label="What to revert">
              {scope('This entry', false)}
              {scope('Its whole transaction', true)}
            </div>
          )}
          {status instanceof Error && (
            <Notice icon="warning" tone="bad" title="The revert failed">
              <Text>{status.message}</Text>
            </Notice>
          )}
          {preview ? (
            <PreviewView {...preview} />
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
                required
                pattern=".*\S.*"
                maxLength={500}
                placeholder="Why is this being undone?"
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
                Overwrite the later changes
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
            {force ? 'Overwrite and revert' : 'Revert'}
          </button>
        </footer>
      </form>
    </Dialog>
  );
}
