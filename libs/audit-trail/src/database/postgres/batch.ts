import type { Callback, PgConnection, PgQuery, PgQueryClass } from './pg.js';
import type { PreparedStatement } from './prepared-statements.js';

/** One statement of a batch. Its values are mapped already, so that sending them cannot throw. */
export interface Step {
  text: string;
  values: unknown[];
  prepared?: PreparedStatement;
}

/** Where a batch has stopped: in a step, or in the check before it. */
export interface Position {
  step: number;
  isInCheck: boolean;
}

export interface Batch extends PgQuery {
  readonly position: Position;
  readonly wasSent: boolean;
}

export type BatchClass = new (
  steps: Step[],
  closed: PreparedStatement[],
  callback: Callback,
) => Batch;

export const CHECK_SAVEPOINT = 'SAVEPOINT audit_trail_prepared';
const RELEASE = `RELEASE ${CHECK_SAVEPOINT}`;
const PORTAL = 'audit_trail';

/**
 * A query of `pg`'s that sends several statements before one Sync, and has the result of the last.
 * If one fails, the server skips the rest.
 */
export function batchClassOf(Query: PgQueryClass): BatchClass {
  return class extends Query implements Batch {
    /** One for each command that is sent. */
    private readonly positions: Position[] = [];
    private completed = 0;

    constructor(
      private readonly steps: Step[],
      private readonly closed: PreparedStatement[],
      callback: Callback,
    ) {
      // Tracing tools read the text. Some pass on a copy, which would run that one statement alone, but
      // `pg` refuses a query whose values are no array.
      super((steps.at(-1) as Step).text, {}, callback);
    }

    get wasSent(): boolean {
      return this.positions.length > 0;
    }

    get position(): Position {
      return this.positions[this.completed] ?? { step: this.steps.length - 1, isInCheck: false };
    }

    override submit(connection: PgConnection): null {
      connection.stream.cork?.();
      for (const { name } of this.closed) {
        connection.close({ type: 'S', name });
        connection.close({ type: 'S', name: checkNameOf(name) });
      }
      this.steps.forEach((step, at) => this.send(connection, step, at));
      connection.sync();
      connection.stream.uncork?.();
      return null;
    }

    override handleCommandComplete(message: unknown, connection: PgConnection): void {
      if (++this.completed === this.positions.length)
        super.handleCommandComplete(message, connection);
    }

    private send(connection: PgConnection, step: Step, at: number): void {
      const { text, values, prepared } = step;
      const portal = prepared ? PORTAL : '';
      if (prepared) {
        this.bindChecked(connection, prepared, values, at);
      } else {
        connection.parse({ text });
        connection.bind({ values, binary: this.isBinary(values) });
      }
      if (at === this.steps.length - 1) connection.describe({ type: 'P', name: portal });
      this.execute(connection, portal, { step: at, isInCheck: false });
      if (prepared) connection.close({ type: 'P', name: portal });
    }

    /**
     * A prepared statement may be gone, or no longer fit its table, and the error would abort the
     * caller's transaction. So it is bound and checked under a savepoint, which is released before
     * the statement runs. That savepoint holds no write, and so takes no transaction id.
     */
    private bindChecked(
      connection: PgConnection,
      { text, name, table, isParsed }: PreparedStatement,
      values: unknown[],
      step: number,
    ): void {
      this.control(connection, CHECK_SAVEPOINT, { step, isInCheck: false });
      if (!isParsed) connection.parse({ text, name });
      // This locks the table, so it cannot change after the check.
      connection.bind({ statement: name, portal: PORTAL, values, binary: this.isBinary(values) });
      if (table) {
        if (!isParsed) connection.parse({ text: checkOf(table), name: checkNameOf(name) });
        connection.bind({ statement: checkNameOf(name) });
        this.execute(connection, '', { step, isInCheck: true });
      }
      this.control(connection, RELEASE, { step, isInCheck: true });
    }

    /** Without values, `pg` would use the simple protocol, whose results are text. */
    private isBinary(values: unknown[]): boolean {
      return this.binary === true && values.length > 0;
    }

    private control(connection: PgConnection, text: string, position: Position): void {
      connection.parse({ text });
      connection.bind({});
      this.execute(connection, '', position);
    }

    private execute(connection: PgConnection, portal: string, position: Position): void {
      connection.execute({ portal });
      this.positions.push(position);
    }
  };
}

/**
 * A statement that returns no row, and fails if its table has changed since it was prepared. The
 * server does not notice two such changes in a write: a parameter keeps its type when its column gets
 * another, and would round a number or drop an offset; and a new table may hide the old one on the
 * `search_path`. The first changes this statement's result type, and the second divides by zero.
 */
function checkOf(table: string): string {
  const name = `$audit_trail$${table}$audit_trail$`;
  const isSame = `to_regclass(${name}) IS NOT DISTINCT FROM CAST(${name} AS regclass)`;
  return `SELECT (CAST(NULL AS ${table})).* WHERE 1 / CAST(${isSame} AS integer) = 0`;
}

function checkNameOf(name: string): string {
  return `${name}_check`;
}
