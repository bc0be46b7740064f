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
    return ((await runner.connect()) as Database).inTransaction ? 'open' : 'ended';
  },
};
