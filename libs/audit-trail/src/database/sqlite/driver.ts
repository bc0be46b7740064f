/** The part of better-sqlite3 that is used here. */
export interface Database {
  inTransaction: boolean;
  function(name: string, options: object, body: (...values: unknown[]) => unknown): unknown;
  exec(text: string): unknown;
  prepare(text: string): Prepared;
}

export interface Prepared {
  get(): unknown;
  run(...values: unknown[]): unknown;
}
