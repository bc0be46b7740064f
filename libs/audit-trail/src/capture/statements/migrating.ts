import { Activity } from '../../async/activity.js';

const migrating = new Activity();

/** A migration works on tables that may lack columns of their entities, so capture stays out. */
export function asMigration<T>(work: () => Promise<T>): Promise<T> {
  return migrating.run(work);
}

export function isMigrating(): boolean {
  return migrating.includesCaller;
}
