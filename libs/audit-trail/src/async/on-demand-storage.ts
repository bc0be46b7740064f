import { AsyncLocalStorage } from 'node:async_hooks';
import { setTimeout } from 'node:timers';

const IDLE_MS = 20;

/**
 * An `AsyncLocalStorage` for values that matter only while their work runs. Before Node.js 24, a
 * storage that has been used slows down every promise of the process, so this one is switched off
 * whenever it is idle.
 */
export class OnDemandStorage<T> {
  private readonly storage = new AsyncLocalStorage<T | undefined>();
  private running = 0;
  private timer?: NodeJS.Timeout;

  get value(): T | undefined {
    return this.storage.getStore();
  }

  /** The caller must call `end()` when the work has settled. */
  begin<R>(value: T, work: () => R): R {
    this.running++;
    return this.storage.run(value, work);
  }

  end(): void {
    if (--this.running > 0 || this.timer) return;
    this.timer = setTimeout(() => {
      this.timer = undefined;
      if (this.running === 0) this.storage.disable();
    }, IDLE_MS).unref();
  }

  without<R>(work: () => R): R {
    return this.value === undefined ? work() : this.storage.run(undefined, work);
  }
}
