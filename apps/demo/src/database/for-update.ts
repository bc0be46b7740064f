import type { EntityManager, FindOneOptions } from 'typeorm';

/** Locks the row that is found until the transaction ends. On SQLite, `SqliteQueue` stands in. */
export function forUpdate({ dataSource }: EntityManager): Pick<FindOneOptions, 'lock'> {
  return dataSource.options.type === 'better-sqlite3'
    ? {}
    : { lock: { mode: 'pessimistic_write' } };
}
