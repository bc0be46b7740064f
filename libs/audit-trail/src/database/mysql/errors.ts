import type { QueryFailedError, QueryRunner } from 'typeorm';
import { originOf, type Aftermath, type DatabaseErrors } from '../errors.js';
import type { ResultRow } from '../sql-connection.js';

/** Only `aftermathOf` is specific to MariaDB, as MySQL has no `@@in_transaction`. */
export const mariaDbErrors: DatabaseErrors = {
  isViolation({ sqlState }: { sqlState?: string }): boolean {
    return sqlState?.startsWith('23') ?? false;
  },

  isRace({ code }: { code?: string }): boolean {
    return code === 'ER_DUP_ENTRY' || code === 'ER_LOCK_DEADLOCK';
  },

  async aftermathOf(error: unknown, runner: QueryRunner, isControl: boolean): Promise<Aftermath> {
    const probe = 'SELECT @@in_transaction AS open';
    const origin = originOf(error, 'sqlState');
    if (origin === 'application') return isControl ? 'unknown' : 'open';
    if (origin === 'connection' || (error as QueryFailedError).query === probe) return 'unknown';
    return runner.query(probe).then(
      ([row]: ResultRow[]) => (Number(row?.open) ? 'open' : 'ended'),
      () => 'unknown',
    );
  },

  /** mysql2's own `destroy()` leaves the socket open until the server has finished the statement. */
  destroyConnection(connection: { destroy(): void; stream?: { destroy(): void } }): void {
    connection.destroy();
    connection.stream?.destroy();
  },
};
