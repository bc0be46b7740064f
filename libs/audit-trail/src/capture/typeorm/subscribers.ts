import type { DataSource, EntityMetadata, EntitySubscriberInterface } from 'typeorm';
import type { StatementCapture } from '../statements/statement-capture.js';

// A subscriber gets the query runner, and may use it for work of its own.

/** TypeORM calls these for every entity, whatever `listenTo()` says. */
const RUNNER_HOOKS = [
  'Query',
  'TransactionStart',
  'TransactionCommit',
  'TransactionRollback',
].flatMap((event) => [`before${event}`, `after${event}`]);

/** Whether nothing but entity events can give a new runner's connection to other code. */
export function mayGoUntracked({ sessions, dataSource }: StatementCapture): boolean {
  return (
    sessions.startsClean &&
    !dataSource.subscribers.some((subscriber) => RUNNER_HOOKS.some((hook) => hook in subscriber))
  );
}

export function hasSubscribersTo({ subscribers }: DataSource, entity?: EntityMetadata): boolean {
  return subscribers.some((subscriber) => mayHear(subscriber, entity));
}

function mayHear(subscriber: EntitySubscriberInterface, entity?: EntityMetadata): boolean {
  const listened = subscriber.listenTo?.();
  if (typeof listened !== 'function' || typeof entity?.target !== 'function') return true;
  return listened === entity.target || entity.target.prototype instanceof listened;
}
