import { useState } from 'preact/hooks';
import { useKeys } from '../navigation/use-keys.js';
import { Dialog } from '../ui/dialog.js';
import { Icon } from '../ui/icon.js';

const SHORTCUTS = {
  '/': 'Search',
  j: 'Open the next entry',
  k: 'Open the previous entry',
  h: "Show the history of the entry's entity",
  r: 'Preview a revert of the entry',
  f: 'Open all filters',
  Esc: 'Close the entry or the dialog, or leave the search',
  '?': 'Show these shortcuts',
};

export function Shortcuts() {
  const [isOpen, setOpen] = useState(false);
  useKeys({ '?': () => setOpen(true) });
  const title = 'Keyboard shortcuts';
  return (
    <>
      <button
        class="button quiet square keys"
        aria-label={title}
        title={title}
        onClick={() => setOpen(true)}
      >
        <Icon name="keyboard" />
      </button>
      {isOpen && (
        <Dialog title={title} onClose={() => setOpen(false)}>
          <dl class="dialog-body shortcuts">
            {Object.entries(SHORTCUTS).map(([key, effect]) => (
              <div>
                <dt>{effect}</dt>
                <dd>
                  <kbd>{key}</kbd>
                </dd>
              </div>
            ))}
          </dl>
        </Dialog>
      )}
    </>
  );
}
