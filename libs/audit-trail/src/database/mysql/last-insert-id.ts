import type { QueryRunner } from 'typeorm';

// An entry's INSERT overwrites LAST_INSERT_ID(). Where restoring it takes a round trip of its own,
// that waits until a statement could notice.

const TRANSACTION_CONTROL =
  /^(?:START TRANSACTION|BEGIN$|COMMIT|ROLLBACK|(?:RELEASE )?SAVEPOINT)[^;]*$/i;
const MAY_ASK = /LAST_INSERT_ID|@@(?:\w+\.)?identity|\b(?:CALL|EXECUTE)\b/i;

const owed = new WeakMap<object, { runner: QueryRunner; restore: string }>();

export function oweRestore(connection: object, runner: QueryRunner, restore: string): void {
  owed.set(connection, { runner, restore });
}

/**
 * The statement to send before this one, if any. On the same query runner, even a trigger may read
 * the id. Once the connection has been back in the pool, only a statement that asks for it gets it.
 */
export function restoreBefore(connection: object, text: string): string | undefined {
  const debt = owed.get(connection);
  if (!debt || TRANSACTION_CONTROL.test(text)) return undefined;
  const isDue = !debt.runner.isReleased || MAY_ASK.test(text);
  // Any other statement may generate an id, which the old one must not replace later.
  if (isDue || !/^SELECT\b[^;]*$/i.test(text)) owed.delete(connection);
  return isDue ? debt.restore : undefined;
}
