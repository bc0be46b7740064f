import type { QueryRunner } from 'typeorm';
import type { Sql } from '../../sql/sql.js';
import { decodeUtf8, joinSurrogates } from '../../metadata/surrogates.js';
import { PREFIX } from '../prefix.js';
import { SqlConnection, type Result } from '../sql-connection.js';
import { textLiteral } from './values.js';
import type { TypeCast } from './zone.js';

/** The part of a `mysql2` connection that is used here. */
interface DriverConnection {
  query(query: string | object, values?: unknown, ...rest: unknown[]): unknown;
}

/**
 * ASCII that needs no escaping. The empty string is excluded, as `EMPTY_STRING_IS_NULL` changes it.
 */
const PLAIN = /^[ !#-&(-[\]-~]+$/;

/** TypeORM passes the driver only text and values, so the values array identifies a statement. */
const typeCasts = new WeakMap<object, TypeCast>();
const wrapped = new WeakSet<DriverConnection>();

/** Keeps the connection's character set, modes and `typeCast` away from the library's values. */
export class MysqlConnection extends SqlConnection {
  constructor(
    runner: QueryRunner,
    private readonly typeCast: TypeCast | undefined,
  ) {
    super(runner, 'positional');
  }

  override run(statement: Sql): Promise<Result> {
    const { typeCast } = this;
    if (!typeCast) return super.run(statement);
    return this.query(...this.render(statement), (field, next) =>
      field.name.startsWith(PREFIX) ? next() : typeCast(field, next),
    );
  }

  override async runOwn(statement: Sql): Promise<Result> {
    const [text, values] = this.render(statement);
    const result = await this.query(text, values.map(bindable), (_field, next) => next());
    for (const record of result.records) {
      for (const [name, value] of Object.entries(record)) {
        if (Buffer.isBuffer(value)) record[name] = joinSurrogates(decodeUtf8(value));
      }
    }
    return result;
  }

  private query(text: string, values: unknown[], typeCast: TypeCast): Promise<Result> {
    if (this.typeCast && !this.runner.isReleased) {
      typeCasts.set(values, typeCast);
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

/**
 * Wraps `query` so that the library's statements get their own `typeCast`. Others are unchanged.
 */
function wrapQuery(connection: DriverConnection): void {
  if (wrapped.has(connection)) return;
  wrapped.add(connection);
  const query = connection.query.bind(connection);
  connection.query = (...given) => {
    const [statement, values, ...rest] = given;
    const typeCast = typeCasts.get(values as object);
    if (!typeCast) return query(...given);
    const options = typeof statement === 'string' ? { sql: statement } : statement;
    return query({ ...options, typeCast }, values, ...rest);
  };
}
