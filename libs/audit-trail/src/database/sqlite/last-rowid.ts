import { PREFIX } from '../prefix.js';
import type { ResultRow } from '../sql-connection.js';
import type { Database, Prepared } from './driver.js';

/** Reads and restores `last_insert_rowid()`. Only an insert can set it, so one goes to a temporary table. */
export class LastRowid {
  private readRowid?: Prepared;
  private restoreRowid?: Prepared;

  install(database: Database): void {
    database.exec(`CREATE TEMP TABLE IF NOT EXISTS ${PREFIX}rowid (one UNIQUE)`);
    this.readRowid = database.prepare('SELECT last_insert_rowid() AS id');
    this.restoreRowid = database.prepare(`REPLACE INTO ${PREFIX}rowid (rowid, one) VALUES (?, 1)`);
  }

  read(): unknown {
    return (this.readRowid?.get() as ResultRow | undefined)?.id;
  }

  restore(rowid: unknown): void {
    this.restoreRowid?.run(rowid);
  }
}
