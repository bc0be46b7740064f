import { QueryFailedError, type QueryResult, type QueryRunner } from 'typeorm';
import type { Placeholders, Sql, TableName } from '../sql/sql.js';

/** A result row, by column alias. */
export type ResultRow = Record<string, unknown>;

/** Not `QueryResult<ResultRow>`, since that type takes no argument in TypeORM 0.3.20. */
export type Result = Omit<QueryResult, 'records'> & { records: ResultRow[] };

/** A statement as TypeORM built it. */
export interface Query {
  text: string;
  values: unknown[];
}

/** What lets a connection save time on a statement. Only PostgreSQL's makes use of it. */
export interface Sending {
  /** Nothing needs its result, so it may wait in its transaction and go with the next statement. */
  mayWait?: boolean;
  /** Hears of its error, which that next statement may be the one to throw. */
  onFailure?(error: Error): void;
  /** It comes again and again, and one plan suits all its values. */
  isFrequent?: boolean;
  /** The quoted name of the application's table that it writes to. */
  table?: string;
}

const NO_PATHS = new Map<TableName, string>();

/** Runs the library's SQL on the caller's query runner, for the work around one statement. */
export class SqlConnection {
  /** A write has run whose changes are not yet recorded, so a failure now would lose them. */
  hasWritten = false;
  /**
   * Each table's path at its first use here, as another request may change the entity's
   * `tablePath`.
   */
  paths: ReadonlyMap<TableName, string> = NO_PATHS;

  constructor(
    readonly runner: QueryRunner,
    private readonly placeholders: Placeholders,
  ) {}

  pin(table: TableName, path: string): string {
    if (this.paths.get(table) !== path) this.paths = new Map(this.paths).set(table, path);
    return path;
  }

  pathOf(table: TableName): string {
    return this.paths.get(table) ?? this.pin(table, table.currentPath());
  }

  quotedNameOf(table: TableName): string {
    return table.quote(this.pathOf(table));
  }

  // eslint-disable-next-line @typescript-eslint/no-unused-vars
  run(statement: Sql, _sending?: Sending): Promise<Result> {
    return this.runner.query(...this.render(statement), true) as Promise<Result>;
  }

  render(statement: Sql): [text: string, values: unknown[]] {
    return statement.render(this.placeholders, (table) => this.pathOf(table));
  }

  /**
   * Runs a statement on the library's own tables. Bound text, and text selected through
   * `Storage.readText`, passes unchanged whatever the connection's settings.
   */
  runOwn(statement: Sql): Promise<Result> {
    return this.run(statement);
  }

  /** Runs the caller's statement, as capture has rewritten it. */
  async write(statement: Sql, sending?: Sending): Promise<Result> {
    const result = await this.run(statement, sending).catch((error: unknown) => {
      // A query subscriber can throw after the statement has run.
      this.hasWritten ||= !(error instanceof QueryFailedError);
      throw error;
    });
    this.hasWritten = true;
    return result;
  }

  /**
   * Runs work under a savepoint, and rolls back to it if the work throws or `keep` is false. Nested
   * savepoints need different names, as MariaDB replaces an older one of the same name.
   */
  async withSavepoint<T>(name: string, work: () => Promise<T>, { keep = true } = {}): Promise<T> {
    const send = (verb: string) =>
      this.runner.query(`${verb} SAVEPOINT audit_trail_${name}`.trim());
    await send('');
    try {
      const result = await work();
      if (!keep) await send('ROLLBACK TO');
      await send('RELEASE');
      return result;
    } catch (error) {
      // After a deadlock the savepoint is gone, and the writes with it.
      await send('ROLLBACK TO')
        .then(() => send('RELEASE'))
        .catch(() => undefined);
      this.hasWritten = false;
      throw error;
    }
  }
}

/** Makes a database error show the statement that the caller wrote. */
export function attributeTo({ text, values }: Query, error: unknown): unknown {
  if (error instanceof QueryFailedError) Object.assign(error, { query: text, parameters: values });
  return error;
}
