import { QueryFailedError, type QueryRunner } from 'typeorm';

/**
 * The state of a transaction after one of its statements failed. An `aborted` one can only be rolled
 * back. It is `unknown` after a client timeout or a lost connection: the statement may still run.
 */
export type Aftermath = 'open' | 'aborted' | 'ended' | 'unknown';

/** Classifies one driver's errors. */
export interface DatabaseErrors {
  /** Whether a statement violated a constraint. */
  isViolation(error: object): boolean;
  /** Whether an insert may have failed only because another transaction inserted the same row. */
  isRace(error: object): boolean;
  /** `isControl` says that the statement was to begin or end a transaction or a savepoint. */
  aftermathOf(error: unknown, runner: QueryRunner, isControl: boolean): Promise<Aftermath>;
  /** Closes a driver connection at once, so that the pool never hands it out again. */
  destroyConnection?(driverConnection: object): void;
}

/** The errors that a driver throws for a value that it cannot send. */
const BAD_VALUE = ['TypeError', 'RangeError'];

/**
 * Where a statement's error arose. The `server` has refused the statement. After an error of the
 * `application`, in a value or a query subscriber, client and server are still in sync. Any other
 * is the `connection`'s, such as a timeout in the client.
 *
 * @param serverField A property that the driver sets only on the server's errors.
 */
export function originOf(error: unknown, serverField: string) {
  if (!(error instanceof QueryFailedError)) return 'application';
  const driverError = Object(error.driverError) as Record<string, unknown>;
  if (driverError[serverField]) return 'server';
  return BAD_VALUE.includes(String(driverError.name)) ? 'application' : 'connection';
}
