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

const NO_PATHS = new Map<TableName, string>();

/** The caller's connection, lent for the work around one statement. */
export class SqlConnection {
  /** Data has changed, and the change is not yet noted. A failure now would leave it unrecorded. */
  hasWritten = false;
  /** Each table stays where the link first met it, though another request moves its entity. */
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

  run(statement: Sql): Promise<Result> {
    return this.runner.query(...this.render(statement), true) as Promise<Result>;
  }

  protected render(statement: Sql): [text: string, values: unknown[]] {
    return statement.render(this.placeholders, (table) => this.pathOf(table));
  }

  /**
   * Runs a statement on the library's own tables. Its texts arrive as they are, and those that it
   * selects through `Storage.readText` come back so, whatever the connection's settings.
   */
  runOwn(statement: Sql): Promise<Result> {
    return this.run(statement);
  }

  /** Runs the caller's statement, in the form that capture has given it. */
  async write(statement: Sql): Promise<Result> {
    const result = await this.run(statement).catch((error: unknown) => {
      // A query subscriber can throw after the statement has run.
      this.hasWritten ||= !(error instanceof QueryFailedError);
      throw error;
    });
    this.hasWritten = true;
    return result;
  }

  /**
   * Runs work under a savepoint, and takes its writes back if it throws or is not to be kept.
   * Savepoints that nest need different names, as MariaDB forgets the older of two alike.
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
