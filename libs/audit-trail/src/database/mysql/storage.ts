import type { QueryRunner } from 'typeorm';
import { AuditTrailError } from '../../errors/audit-trail.error.js';
import { raw, sql, type Sql } from '../../sql/sql.js';
import type { SqlConnection, Result, ResultRow } from '../sql-connection.js';
import type { NamedLocks, Storage } from '../storage.js';
import { insertKeepingLastId } from './entry-insert.js';
import { isInTransaction } from './errors.js';
import type { MysqlSettings } from './settings.js';
import { userLocks } from './user-locks.js';
import { asUtf8 } from './values.js';

const MIGRATION_LOCK = "CONCAT('audit-trail:', MD5(DATABASE()))";
/** The errors of a lock wait timeout, and of NOWAIT. */
const WOULD_WAIT = [1205, 3572];
const MIGRATION_WAIT_SECONDS = 600;
/**
 * Longer than an INSERT can take between allocating an auto-increment value and writing its first
 * row.
 */
const MAX_INSERT_DELAY_MS = 60_000;

export class MysqlStorage implements Storage {
  readonly types = {
    sequence: 'bigint NOT NULL AUTO_INCREMENT PRIMARY KEY',
    uuid: 'char(36) CHARACTER SET ascii',
    instant: 'datetime(3)',
    // The JSON type is longtext with a check, and the check refuses deep nesting.
    json: 'longtext',
    text: 'longtext',
  };
  readonly bytewise = '';
  readonly keyedTableOptions = '';
  readonly position = 'INSTR';
  readonly now = raw("(TIMESTAMPDIFF(MICROSECOND, '1970-01-01', UTC_TIMESTAMP(3)) DIV 1000)");
  readonly deadlocksOverNewRows = true;
  readonly insertKeepingLastId = insertKeepingLastId;

  constructor(private readonly settings: MysqlSettings) {}

  /** Ids that differ in case or in trailing spaces are different ids. */
  get tableOptions(): string {
    const collation = this.settings.isMariaDb ? 'utf8mb4_nopad_bin' : 'utf8mb4_0900_bin';
    return `ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=${collation}`;
  }

  get declaresIndexesInTable(): boolean {
    return !this.settings.isMariaDb;
  }

  get hasReturning(): boolean {
    return this.settings.isMariaDb;
  }

  get namedLocks(): NamedLocks | undefined {
    return this.settings.isMariaDb ? undefined : userLocks;
  }

  /** Escaping can double the size of a value. */
  get maxStatementBytes(): number {
    const { maxAllowedPacket } = this.settings;
    return maxAllowedPacket === undefined ? 2 ** 20 : Math.floor(maxAllowedPacket * 0.45);
  }

  /**
   * Refuses connection defaults that break delivery and sealing, whose statements must see only
   * committed rows, and must autocommit.
   */
  async assertDefaults(connection: SqlConnection): Promise<void> {
    const level = raw(this.settings.isMariaDb ? '@@tx_isolation' : '@@transaction_isolation');
    const { records } = await connection.runOwn(
      sql`SELECT ${level} AS level, @@autocommit AS auto`,
    );
    if (records[0]?.level === 'READ-UNCOMMITTED') {
      throw new AuditTrailError(
        'The connections default to READ UNCOMMITTED, which shows entries that may yet roll back. ' +
          'Give them a stricter default, and ask for that level in the transactions that need it.',
      );
    }
    if (!Number(records[0]?.auto)) {
      throw new AuditTrailError(
        'The connections start with autocommit off, so a statement outside a transaction is never ' +
          'committed. Switch it on for them, and off only on the query runners that need it.',
      );
    }
  }

  instant(iso: string): string {
    return iso.replace('T', ' ').replace('Z', '');
  }

  readInstant(column: Sql): Sql {
    return sql`CONCAT(REPLACE(CAST(${column} AS CHAR), ' ', 'T'), 'Z')`;
  }

  readText(column: Sql): Sql {
    return raw(asUtf8(column.render('positional')[0]));
  }

  onConflictAdd(): Sql {
    return sql`ON DUPLICATE KEY UPDATE value = value + VALUES(value)`;
  }

  onConflictIgnore(column: string): Sql {
    return raw(`ON DUPLICATE KEY UPDATE ${column} = ${column}`);
  }

  /** Listing transactions requires the PROCESS privilege, so the current time is used instead. */
  async openWriters(connection: SqlConnection): Promise<string> {
    const { records } = await connection.runOwn(sql`SELECT ${this.now} AS now`);
    return String(records[0]?.now);
  }

  /** Once the writers have inserted their rows, a dirty read shows whether any is uncommitted. */
  async writersFinished(
    connection: SqlConnection,
    table: Sql,
    since: string,
    conditions: Sql[],
  ): Promise<boolean> {
    if (Number(await this.openWriters(connection)) < Number(since) + MAX_INSERT_DELAY_MS)
      return false;
    for (const condition of conditions) {
      await connection.runOwn(sql`SET TRANSACTION ISOLATION LEVEL READ UNCOMMITTED`);
      const { records } = await connection.runOwn(
        sql`SELECT 1 FROM ${table} WHERE ${condition} LIMIT 1`,
      );
      if (records.length > 0) return false;
    }
    return true;
  }

  async runUnlessLocked(connection: SqlConnection, statement: Sql): Promise<Result | undefined> {
    try {
      return await connection.runOwn(
        this.settings.isMariaDb
          ? sql`SET STATEMENT innodb_lock_wait_timeout = 0 FOR ${statement}`
          : sql`${statement} NOWAIT`,
      );
    } catch (error) {
      if (!WOULD_WAIT.includes((error as { errno: number }).errno)) throw error;
      // With `innodb_rollback_on_timeout`, the whole transaction has been rolled back.
      if (await isInTransaction(connection.runner)) return undefined;
      throw error;
    }
  }

  async withMigrationLock(runner: QueryRunner, work: () => Promise<void>): Promise<void> {
    // Migrations run before the boot has asked which server this is, or without a boot.
    await this.settings.load(runner);
    const rows = (await runner.query(
      `SELECT GET_LOCK(${MIGRATION_LOCK}, ${MIGRATION_WAIT_SECONDS}) AS locked`,
    )) as ResultRow[];
    if (!Number(rows[0]?.locked)) {
      throw new AuditTrailError('Another process is still migrating the audit tables.');
    }
    try {
      await work();
    } finally {
      await runner.query(`DO RELEASE_LOCK(${MIGRATION_LOCK})`);
    }
  }
}
