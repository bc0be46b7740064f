import type { QueryRunner } from 'typeorm';
import { originOf, type Aftermath, type DatabaseErrors } from '../errors.js';

const IN_FAILED_TRANSACTION = '25P02';
/** A unique violation, a serialization failure and a deadlock. */
const RACES = ['23505', '40001', '40P01'];

export const postgresErrors: DatabaseErrors = {
  isViolation({ code }: { code?: string }): boolean {
    return code?.startsWith('23') ?? false;
  },

  isRace({ code = '' }: { code?: string }): boolean {
    return RACES.includes(code);
  },

  async aftermathOf(error: unknown, runner: QueryRunner, isControl: boolean): Promise<Aftermath> {
    const origin = originOf(error, 'severity');
    if (origin === 'connection') return 'unknown';
    if (origin === 'application') return isControl ? 'unknown' : 'open';
    if (!isControl) return 'aborted';
    // Any error aborts a transaction, so if this statement works, no transaction is open.
    return runner.query('SELECT 1').then(
      () => 'ended',
      (next: { code?: string }) => (next.code === IN_FAILED_TRANSACTION ? 'aborted' : 'unknown'),
    );
  },

  /** While a statement is running, `pg` cuts the socket instead of waiting for it. */
  destroyConnection(client: { end(): Promise<void> }): void {
    client.end().catch(() => undefined);
  },
};
