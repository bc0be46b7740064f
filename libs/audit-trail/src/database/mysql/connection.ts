import type { QueryRunner } from 'typeorm';
import { dataSourceOf } from '../../metadata/data-source.js';
import type { Sql } from '../../sql/sql.js';
import { decodeUtf8, joinSurrogates } from '../../metadata/surrogates.js';
import { PREFIX } from '../prefix.js';
import { SqlConnection, type Result, type ResultRow } from '../sql-connection.js';
import { followedBy, followedByRead } from './compound.js';
import { handleAs, wrapQuery, type DriverConnection, type Handling } from './driver-connection.js';
import { oweRestore } from './last-insert-id.js';
import { textLiteral } from './values.js';
import { withExplicitLimit } from './select-limit.js';
import type { TypeCast } from './zone.js';

/**
 * ASCII that needs no escaping. The empty string is excluded, as `EMPTY_STRING_IS_NULL` changes it.
 */
const PLAIN = /^[ !#-&(-[\]-~]+$/;

/** What a connection needs to know of the settings that were read at boot. */
interface ConnectionSettings {
  typeCast: TypeCast | undefined;
  runsCompounds: boolean;
}

/** Keeps the connection's character set, modes and `typeCast` away from the library's values. */
export class MysqlConnection extends SqlConnection {
  /** False while the library writes the application's tables for its own purposes. */
  isSnapshotChecked = true;

  /** How to join a write with the read that follows it. */
  private joins?: { write: Sql; replace: Handling['replace'] };

  constructor(
    runner: QueryRunner,
    private readonly settings: ConnectionSettings,
  ) {
    super(runner, 'positional');
  }

  override render(statement: Sql): [text: string, values: unknown[]] {
    const [text, values] = super.render(statement);
    return [withExplicitLimit(text), values];
  }

  override run(statement: Sql): Promise<Result> {
    const { typeCast } = this.settings;
    return this.query(...this.render(statement), {
      sender: { unit: this, isChecked: this.isSnapshotChecked },
      typeCast:
        typeCast &&
        ((field, next) => (field.name.startsWith(PREFIX) ? next() : typeCast(field, next))),
      replace: this.joins?.write === statement ? this.joins.replace : undefined,
    });
  }

  override async runOwn(statement: Sql, replace?: Handling['replace']): Promise<Result> {
    const [text, values] = this.render(statement);
    const result = await this.query(text, values.map(bindable), {
      sender: { unit: this, isChecked: false },
      typeCast: this.settings.typeCast && ((_field, next) => next()),
      replace,
    });
    for (const record of result.records) {
      for (const [name, value] of Object.entries(record)) {
        if (Buffer.isBuffer(value)) record[name] = joinSurrogates(decodeUtf8(value));
      }
    }
    return result;
  }

  /** Runs a statement that returns no rows, and then one that restores LAST_INSERT_ID(). */
  async runOwnThenRestore(statement: Sql, restore: string): Promise<void> {
    let joined;
    const replace = (text: string) => (joined = followedBy(text, restore));
    await this.runOwn(statement, this.settings.runsCompounds ? replace : undefined);
    if (joined) return;
    const connection = (await this.runner.connect()) as DriverConnection;
    wrapQuery(connection);
    oweRestore(connection, this.runner, restore);
  }

  /**
   * Like `write()`, and also returns the rows of a later read if that fits in the same round trip.
   * An error may then be the read's, after the write has taken effect.
   */
  async writeThenRead(write: Sql, read: Sql): Promise<[Result, ResultRow[] | undefined]> {
    let records: ResultRow[] | undefined;
    const replace: Handling['replace'] = (text, connection) =>
      followedByRead(text, connection.format(...this.render(read)), (rows) => (records = rows));
    // `afterQuery` shows the write's result header, which a compound statement does not send.
    const isWatched = dataSourceOf(this.runner).subscribers.some((each) => 'afterQuery' in each);
    this.joins = this.settings.runsCompounds && !isWatched ? { write, replace } : undefined;
    return [await this.write(write), records];
  }

  /**
   * Puts the session back as it was. This goes past TypeORM, since no subscriber and no failed
   * operation may hold it up. It fails only if the connection is lost, and the session with it.
   */
  async tidy(text: string): Promise<void> {
    const connection = (await this.runner.connect()) as DriverConnection;
    await new Promise((resolve) => connection.query(text, [], resolve));
  }

  private query(text: string, values: unknown[], handling: Handling): Promise<Result> {
    handleAs(values, handling);
    if ((handling.typeCast ?? handling.replace) && !this.runner.isReleased) {
      // The query awaits the same connection, and reports a failure to connect.
      this.runner.connect().then(wrapQuery, () => undefined);
    }
    return this.runner.query(text, values, true) as Promise<Result>;
  }
}

/** The driver sends `toSqlString()`, and TypeORM's logger shows `toJSON()`. */
function bindable(value: unknown): unknown {
  if (typeof value !== 'string' || PLAIN.test(value)) return value;
  return { toSqlString: () => textLiteral(value), toJSON: () => value };
}
