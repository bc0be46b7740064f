import { join, raw, sql, type Sql } from '../../../sql/sql.js';
import { PREFIX } from '../../prefix.js';
import type { SqlConnection } from '../../sql-connection.js';

/** Appending copies a variable, so values gather in a short one before they join the long one. */
const TAIL_BYTES = 16_384;

/** A value as bytes. */
export type Logged = Buffer | null;

/** A list of values that a statement writes into the connection's user variables as it runs. */
export class VariableLog {
  private readonly names: [body: string, tail: string, count: string];

  constructor(name: string) {
    this.names = [`${PREFIX}${name}`, `${PREFIX}${name}_tail`, `${PREFIX}${name}_count`];
  }

  /** Also makes the variables binary, as each keeps the type that it had when a statement began. */
  async clear(connection: SqlConnection): Promise<void> {
    const [body, tail, count] = this.names;
    await connection.run(raw(`SET @${body} = X'', @${tail} = X'', @${count} = 0`));
  }

  /** A condition that always holds, and appends these values. */
  appending(values: Sql[]): Sql {
    const [body, tail, count] = this.names.map((name) => raw(`@${name}`));
    const fields = values
      .map((value) => sql`CAST(${value} AS BINARY)`)
      .map((bytes) => sql`IFNULL(CONCAT(LENGTH(${bytes}), ':', ${bytes}), ':')`);
    const isFull = sql`LENGTH(${tail} := CONCAT(${tail}, ${join(fields)})) > ${raw(`${TAIL_BYTES}`)}`;
    const move = sql`LENGTH(${body} := CONCAT(${body}, ${tail})) + LENGTH(${tail} := X'')`;
    return sql`(${count} := ${count} + ${raw(`${values.length}`)}
      + IFNULL(0 * IF(${isFull}, ${move}, 0), 0)) > 0`;
  }

  /** Reads and clears the log. Undefined if it has outgrown `max_allowed_packet`. */
  async take(connection: SqlConnection): Promise<Logged[] | undefined> {
    const [body, tail, count] = this.names;
    const { records } = await connection.run(
      raw(`SELECT @${body} AS ${body}, @${tail} AS ${tail}, @${count} AS ${count},
        LENGTH(@${body} := X'') + LENGTH(@${tail} := X'') AS ${PREFIX}cleared`),
    );
    const [record = {}] = records;
    const parts = [record[body], record[tail]];
    const values = parts.every((part) => Buffer.isBuffer(part)) ? parts.flatMap(valuesIn) : [];
    return values.length === Number(record[count]) ? values : undefined;
  }
}

/** `3:abc` is a value, and `:` alone is null. */
function valuesIn(bytes: Buffer): Logged[] {
  const values: Logged[] = [];
  for (let at = 0; at < bytes.length;) {
    const start = bytes.indexOf(':', at) + 1;
    const length = bytes.toString('latin1', at, start - 1);
    at = start + Number(length);
    values.push(length ? bytes.subarray(start, at) : null);
  }
  return values;
}
