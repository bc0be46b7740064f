import type { QueryFailedError, QueryRunner } from 'typeorm';
import { originOf, type Aftermath, type DatabaseErrors } from '../errors.js';
import type { Header } from './result-header.js';

/** `isRead()` knows it, as it must not queue behind the operation that waits for its answer. */
const PROBE = 'DO 0';
const IN_TRANSACTION = 1;

/** MySQL has no `@@in_transaction`, but both servers report that with each result. */
export async function isInTransaction(runner: QueryRunner): Promise<boolean> {
  const { serverStatus } = (await runner.query(PROBE)) as Header;
  return (serverStatus & IN_TRANSACTION) !== 0;
}

export const mysqlErrors: DatabaseErrors = {
  isViolation({ sqlState }: { sqlState?: string }): boolean {
    return sqlState?.startsWith('23') ?? false;
  },

  isRace({ code }: { code?: string }): boolean {
    return code === 'ER_DUP_ENTRY' || code === 'ER_LOCK_DEADLOCK';
  },

  async aftermathOf(error: unknown, runner: QueryRunner, isControl: boolean): Promise<Aftermath> {
    const origin = originOf(error, 'sqlState');
    if (origin === 'application') return isControl ? 'unknown' : 'open';
    if (origin === 'connection' || (error as QueryFailedError).query === PROBE) return 'unknown';
    return isInTransaction(runner).then(
      (isOpen) => (isOpen ? 'open' : 'ended'),
      () => 'unknown',
    );
  },

  /** mysql2's own `destroy()` leaves the socket open until the server has finished the statement. */
  destroyConnection(connection: { destroy(): void; stream?: { destroy(): void } }): void {
    connection.destroy();
    connection.stream?.destroy();
  },
};
