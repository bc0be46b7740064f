import type { Driver } from 'typeorm';
import { restoreBefore } from './last-insert-id.js';
import { CHANGES_SETTING, readSnapshotSetting, RESTORE_SETTING } from './snapshot-setting.js';
import { TransactionSnapshot, type Sender } from './transaction-snapshot.js';
import type { TypeCast } from './zone.js';

// What the library adds to a statement between TypeORM and the driver. TypeORM's logger, query
// subscribers and errors show the statement without it.

type Callback = (error: { sql?: string } | null, ...results: unknown[]) => void;

/** The part of a `mysql2` connection that is used here. */
export interface DriverConnection {
  query(query: string | { sql: string }, values?: unknown, callback?: Callback): unknown;
  format(text: string, values: unknown): string;
}

/** Other text to send in place of a statement, and the way back to that statement's result. */
export interface Replacement {
  text: string;
  resultOf(results: unknown): unknown;
}

/** What the library asks for one of its statements. */
export interface Handling {
  sender: Sender;
  typeCast?: TypeCast;
  /** Gets the statement with its values written in. */
  replace?(text: string, connection: DriverConnection): Replacement | undefined;
}

/** TypeORM passes the driver only text and values, so the values array identifies a statement. */
const handlings = new WeakMap<object, Handling>();
const wrapped = new WeakSet<DriverConnection | Driver>();
const snapshots = new WeakMap<DriverConnection, TransactionSnapshot>();

export function handleAs(values: unknown[], handling: Handling): void {
  handlings.set(values, handling);
}

export function snapshotOn(connection: DriverConnection): TransactionSnapshot | undefined {
  return snapshots.get(connection);
}

/** Follows the snapshots of the primary's connections, from the first statement on each. */
export function followSnapshots(driver: Driver): void {
  if (wrapped.has(driver)) return;
  wrapped.add(driver);
  const obtain = driver.obtainMasterConnection.bind(driver);
  driver.obtainMasterConnection = async () => {
    const connection = (await obtain()) as DriverConnection;
    wrapQuery(connection);
    if (!snapshots.has(connection)) {
      const snapshot = new TransactionSnapshot();
      snapshot.setting = await readSnapshotSetting(connection.query.bind(connection));
      snapshots.set(connection, snapshot);
    }
    return connection;
  };
}

export function wrapQuery(connection: DriverConnection): void {
  if (wrapped.has(connection)) return;
  wrapped.add(connection);
  const query = connection.query.bind(connection);
  connection.query = (...given) => {
    const [statement, ...rest] = given;
    const options = typeof statement === 'string' ? { sql: statement } : statement;
    const restore = restoreBefore(connection, options.sql);
    // The driver sends its statements in order.
    if (restore) query(restore, [], () => undefined);
    // A query object of the driver's own cannot be copied.
    if (options.constructor !== Object) return query(...given);
    const callback = rest.find((each) => typeof each === 'function') as Callback | undefined;
    const values = rest[0] === callback ? undefined : rest[0];
    const handling = handlings.get(values as object);
    const snapshot = snapshots.get(connection);

    if (snapshot && callback && CHANGES_SETTING.test(options.sql)) {
      return query(options, values, (...outcome) => {
        void readSnapshotSetting(query).then((setting) => {
          snapshot.setting = setting;
          callback(...outcome);
        });
      });
    }
    const adjust = snapshot?.see(options.sql, handling?.sender);
    if (!handling && !adjust) return query(...given);

    const { typeCast } = handling ?? {};
    const send = (text: string, bound: unknown, done?: Callback) => {
      const adjusted = { ...options, ...(typeCast && { typeCast }), sql: adjust?.(text) ?? text };
      const sent = query(adjusted, bound, done);
      // The driver sends this before any later statement.
      if (adjust && snapshot?.setting.needsRestoring) query(RESTORE_SETTING, [], () => undefined);
      return sent;
    };
    if (!handling?.replace) return send(options.sql, values, callback);

    const text = connection.format(options.sql, values);
    const replacement = handling.replace(text, connection);
    if (!replacement) return send(text, [], callback);
    return send(replacement.text, [], (error, results) => {
      if (error) callback?.(Object.assign(error, { sql: text }));
      else callback?.(null, replacement.resultOf(results));
    });
  };
}
