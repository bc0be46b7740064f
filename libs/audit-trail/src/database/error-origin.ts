import { QueryFailedError } from 'typeorm';

/** What a driver throws over a value that it cannot send. */
const BAD_VALUE = ['TypeError', 'RangeError'];

/**
 * Where a statement's error arose. The `server` has refused the statement. After an error of the
 * `application`, in a value or a query subscriber, client and server are still in step. Any other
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
