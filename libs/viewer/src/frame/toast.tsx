import { Store, useStore } from '../ui/store.js';
import { Icon } from '../ui/icon.js';

const message = new Store('');
let timer: number | undefined;

export function announce(text: string): void {
  message.set(text);
  clearTimeout(timer);
  timer = setTimeout(() => message.set(''), 6000);
}

export function Toast() {
  const text = useStore(message);
  return (
    <div role="status">
      {text && (
        <p class="toast">
          <Icon name="check" /> {text}
        </p>
      )}
    </div>
  );
}
