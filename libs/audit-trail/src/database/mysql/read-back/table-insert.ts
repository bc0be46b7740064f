import { AuditTrailError, UncapturableError } from '../../../errors/audit-trail.error.js';
import type { Table } from '../../../metadata/table.js';
import { chunksOf } from '../../../sql/chunks.js';
import { raw, sql } from '../../../sql/sql.js';
import type { InsertStatement } from '../../../sql/statement.js';
import { PREFIX } from '../../prefix.js';
import type { RowImages } from '../../row-images.js';
import type { RowReader } from '../../row-reader.js';
import type { WriteResult } from '../../row-writer.js';
import type { SqlConnection } from '../../sql-connection.js';
import { headerOf, sumOfInserts } from '../result-header.js';
import type { StoredColumn, StoredTable } from './catalog.js';
import { InsertAttempt, type Miss } from './insert-attempt.js';
import { isDefault, withValues, type InsertSource } from './insert-source.js';
import { planKeys, type KeyPlan } from './key-plan.js';
import { NotingInsert, type Trace } from './noting-insert.js';
import { RowFinder } from './row-finder.js';
import { convertsUnforeseeably } from './stored-value.js';

const MAX_ATTEMPTS = 20;
const USED_IDS = raw(`@${PREFIX}used_ids`);

/** Rolls an attempt back to its savepoint. */
class Missed extends Error {
  /** The ids that may be the attempt's own. */
  ids: string[] = [];

  constructor(
    readonly miss: Miss | 'tooLarge',
    readonly trace?: Trace,
  ) {
    super(miss);
  }
}

/** One insert of the application's. If its rows cannot be told for sure, it is undone and run in another way. */
export class TableInsert {
  private readonly noting: NotingInsert;
  private readonly finder: RowFinder;
  private readonly isUpsert: boolean;

  constructor(
    private readonly images: RowImages,
    rows: RowReader,
    private readonly connection: SqlConnection,
    private readonly table: Table,
    private readonly stored: StoredTable,
    statement: InsertStatement,
  ) {
    this.noting = new NotingInsert(images, connection, table, statement);
    this.finder = new RowFinder(images, rows, connection, table, stored);
    this.isUpsert = statement.assignments.length > 0;
  }

  run(source: InsertSource, depth = 0): Promise<WriteResult> {
    const { origin } = planKeys(source, this.table, this.stored);
    // The server does not say which rows IGNORE has passed over, and a read to find out would lock gaps.
    const hidesSkipped = this.isUpsert || origin === 'given' || origin === 'mixed';
    if (source.ignores && source.rows.length > 1 && hidesSkipped)
      return this.inParts(source, 1, depth);
    return source.query ? this.runQuery(source) : this.runRows(source, depth);
  }

  private async runRows(source: InsertSource, depth: number): Promise<WriteResult> {
    let isWide = false;
    for (let attempts = 1; ; attempts++) {
      const plan = planKeys(source, this.table, this.stored);
      const outcome = await this.attempt(source, plan, isWide);
      if (!(outcome instanceof Missed)) return outcome;
      if (source.rows.length > 1)
        return this.inParts(source, Math.ceil(source.rows.length / 2), depth);

      const isSearched = plan.origin === 'unknown' && outcome.miss === 'tooFew';
      if (attempts === MAX_ATTEMPTS || outcome.miss === 'tooLarge' || (isSearched && isWide))
        throw this.refusal(outcome);
      isWide ||= isSearched;
      if (plan.origin !== 'unknown') markOverwritten(plan);
    }
  }

  /**
   * Under READ COMMITTED, the rows of others can lie between the ids that a query was given. Its own
   * are those that its rollback takes away, and it then runs again with these ids.
   */
  private async runQuery(original: InsertSource): Promise<WriteResult> {
    let [source, isWide] = [original, false];
    let first: Trace | undefined;
    const ownIds: string[][] = [];
    for (let attempts = 1; ; attempts++) {
      const plan = planKeys(source, this.table, this.stored);
      if (first) await this.connection.run(sql`SET ${USED_IDS} = 0`);
      const outcome = await this.attempt(source, plan, isWide);
      if (!(outcome instanceof Missed)) {
        if (first) headerOf(outcome.result).insertId = headerOf(first.result).insertId;
        return outcome;
      }

      const isLost = outcome.miss === 'tooFew' && isWide;
      if (attempts === MAX_ATTEMPTS || outcome.miss === 'tooLarge') throw this.refusal(outcome);
      if (isLost && plan.origin === 'unknown') throw this.refusal(outcome);
      if (isLost) markOverwritten(plan);
      const [counter] = plan.columns;
      isWide ||=
        outcome.ids.length === 0 && (plan.origin !== 'unknown' || outcome.miss === 'tooFew');
      if (!counter || outcome.ids.length === 0) continue;
      first ??= outcome.trace;
      ownIds.push(await this.goneOf(outcome.ids, counter));
      source = withIds(original, counter, ownIds.flat());
    }
  }

  private async attempt(source: InsertSource, plan: KeyPlan, isWide: boolean) {
    const { connection, table, stored, finder, isUpsert } = this;
    const { syntax } = this.images;
    const attempt = new InsertAttempt(syntax, finder, table, stored, source, plan, isUpsert);
    const write = async (): Promise<WriteResult> => {
      await attempt.lookBefore(isWide);
      const trace = await this.noting.run(source, plan);
      if (!trace) throw new Missed('tooLarge');
      const changes = await attempt.changesOf(trace);
      if (typeof changes !== 'string') {
        stored.keepsKeys ||= attempt.tellsKeys && trace.count > 0;
        return { result: trace.result, changes };
      }
      const missed = new Missed(changes, trace);
      const [counter] = plan.origin === 'generated' || plan.origin === 'mixed' ? plan.columns : [];
      if (source.query && counter && changes === 'tooMany')
        missed.ids = await finder.idsWhere(attempt.fromFirstId(trace), counter);
      throw missed;
    };

    // A savepoint costs two round trips, which the usual insert is spared.
    const isSafe = attempt.tellsKeys && !source.query && (!isUpsert || source.rows.length === 1);
    const keepsKeys = stored.keepsKeys && !plan.columns.some(convertsUnforeseeably);
    const isBare = isSafe && (keepsKeys || plan.origin === 'generated');
    try {
      return await (isBare ? write() : connection.withSavepoint('attempt', write));
    } catch (error) {
      if (!(error instanceof Missed)) throw error;
      if (!isBare) return error;
      throw new AuditTrailError(
        `Cannot audit ${FORMS[error.miss]} (on ${table.name}). Write it another way, or run it ` +
          'unrecorded inside AuditContext.withoutAuditing().',
      );
    }
  }

  private inParts(source: InsertSource, size: number, depth: number): Promise<WriteResult> {
    const { connection } = this;
    return connection.withSavepoint(`rows${depth}`, async () => {
      const parts: WriteResult[] = [];
      let generated: WriteResult | undefined;
      for (const rows of chunksOf(source.rows, size)) {
        const part = await this.run({ ...source, rows }, depth + 1);
        parts.push(part);
        const isNumbered =
          planKeys({ ...source, rows }, this.table, this.stored).origin !== 'given';
        if (isNumbered && part.changes.some(({ before }) => !before)) generated ??= part;
      }
      const firstId = generated && headerOf(generated.result).insertId;
      if (firstId) await connection.run(raw(`DO LAST_INSERT_ID(${BigInt(firstId)})`));
      const results = parts.map(({ result }) => result);
      return {
        result: sumOfInserts(results, firstId),
        changes: parts.flatMap(({ changes }) => changes),
      };
    });
  }

  private async goneOf(ids: string[], counter: StoredColumn): Promise<string[]> {
    const later = sql`${counter.sql} >= ${raw(ids[0] ?? '')}`;
    const others = new Set(await this.finder.idsWhere(later, counter));
    return ids.filter((id) => !others.has(id));
  }

  private refusal({ miss }: Missed): UncapturableError {
    return new UncapturableError(FORMS[miss], this.table.name);
  }
}

const FORMS = {
  tooFew: 'an insert whose rows cannot be found again, as a view hides them or their keys change',
  tooMany: 'an insert whose rows cannot be told from those that others insert at the same time',
  tooLarge: 'an insert whose keys and old rows together are larger than max_allowed_packet',
};

/** A trigger that the role cannot see has changed the key. */
function markOverwritten({ columns }: KeyPlan): void {
  for (const column of columns) column.isOverwritten = true;
}

/** The same query, with these ids in the place of the first ones that would be generated. */
function withIds(source: InsertSource, counter: StoredColumn, ids: string[]): InsertSource {
  const next = sql`ELT(${USED_IDS} := ${USED_IDS} + 1, ${raw(ids.join(', '))})`;
  return withValues(source, counter, (value) =>
    isDefault(value) ? next : sql`IFNULL(NULLIF(${value}, 0), ${next})`,
  );
}
