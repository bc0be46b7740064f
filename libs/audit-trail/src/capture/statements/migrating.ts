import { AsyncLocalStorage } from 'node:async_hooks';

const migrating = new AsyncLocalStorage<true>();

/** A migration works on tables that may lack columns of their entities, so capture stays out. */
export function asMigration<T>(work: () => T): T {
  return migrating.run(true, work);
}

export function isMigrating(): boolean {
  return migrating.getStore() ?? false;
}
