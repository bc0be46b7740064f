import type { QueryRunner } from 'typeorm';
import type { Aftermath, DatabaseErrors } from '../errors.js';
import type { Database } from './driver.js';

export const sqliteErrors: DatabaseErrors = {
  isViolation({ code }: { code?: string }): boolean {
    return code?.startsWith('SQLITE_CONSTRAINT') ?? false;
  },

  isRace({ code }: { code?: string }): boolean {
    return code === 'SQLITE_CONSTRAINT_UNIQUE';
  },

  async aftermathOf(_error: unknown, runner: QueryRunner): Promise<Aftermath> {
    if (((await runner.connect()) as Database).inTransaction) return 'open';
    // TypeORM's ROLLBACK would fail now, and leave its one runner in a transaction for ever.
    Object.assign(runner, { isTransactionActive: false, transactionDepth: 0 });
    return 'ended';
  },
};
