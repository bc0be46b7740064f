import { useEffect, useState } from 'preact/hooks';
import { download } from '../server/api.js';
import { refresh } from '../server/use-loaded.js';
import { Dialog } from '../ui/dialog.js';
import { Icon } from '../ui/icon.js';
import { Notice } from '../ui/notices.js';
import { Text } from '../ui/text.js';

const FORMATS = {
  csv: 'For spreadsheets',
  json: 'One array of entries',
  ndjson: 'One entry a line, for other tools',
};

export function ExportButton({ filters }: { filters: string }) {
  const [isOpen, setOpen] = useState(false);
  return (
    <>
      <button class="button" onClick={() => setOpen(true)}>
        <Icon name="download" /> Export
      </button>
      {isOpen && <ExportDialog filters={filters} onClose={() => setOpen(false)} />}
    </>
  );
}

function ExportDialog({ filters, onClose }: { filters: string; onClose: () => void }) {
  const [format, setFormat] = useState('csv');
  const [status, setStatus] = useState<'running' | Error>();
  const [controller] = useState(() => new AbortController());
  useEffect(() => () => controller.abort(), []);

  function start(event: Event): void {
    event.preventDefault();
    if (status === 'running') return;
    setStatus('running');
    download(`export?format=${format}&${filters}`, controller.signal).then(() => {
      onClose();
      refresh();
    }, setStatus);
  }

  return (
    <Dialog title="Export entries" onClose={onClose}>
      <form onSubmit={start}>
        <div class="dialog-body">
          <p class="muted">
            The file has{' '}
            {filters ? 'every entry that matches the search and the filters' : 'all entries'}. The
            export is itself recorded.
          </p>
          <div class="options" role="radiogroup" aria-label="Format">
            {Object.entries(FORMATS).map(([name, use]) => (
              <label>
                <input
                  type="radio"
                  name="format"
                  checked={name === format}
                  onChange={() => setFormat(name)}
                />
                <strong>{name.toUpperCase()}</strong>
                <span class="muted">{use}</span>
              </label>
            ))}
          </div>
          {status instanceof Error && (
            <Notice icon="warning" tone="bad" title="The export failed">
              <Text>{status.message}</Text>
            </Notice>
          )}
        </div>
        <footer>
          <button type="button" class="button" onClick={onClose}>
            Cancel
          </button>
          <button class="button primary" aria-busy={status === 'running'}>
            Download
          </button>
        </footer>
      </form>
    </Dialog>
  );
}
