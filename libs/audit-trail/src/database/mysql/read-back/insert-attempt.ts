import { isInRowImage } from '../../../metadata/column.js';
import { fingerprint, type Row, type RowChange, type Table } from '../../../metadata/table.js';
import { join, raw, sql, type Sql } from '../../../sql/sql.js';
import type { SqlSyntax } from '../../syntax.js';
import { headerOf } from '../result-header.js';
import type { StoredColumn, StoredTable } from './catalog.js';
import { changesOf, finalKeysOf, movedKeysOf, type InsertedRow } from './conflicts.js';
import { constantIn, selected, valuesOf, type InsertSource } from './insert-source.js';
import { keyOf, unlessGenerated, type KeyPlan } from './key-plan.js';
import type { Trace } from './noting-insert.js';
import type { RowFinder } from './row-finder.js';
import { asStored } from './stored-value.js';

/** The rows that were found are not exactly those that the statement wrote. */
export type Miss = 'tooFew' | 'tooMany';

/**
 * Finds the rows of one run of an insert. Where the statement has not told their keys, it reads all
 * rows that may be its own. If those are as many as the server says it inserted, they are its own.
 */
export class InsertAttempt {
  /** The keys that were there before, as far as the statement could meet them. */
  private earlier = new Map<string, Row>();
  private filter: Sql | undefined;

  constructor(
    private readonly syntax: SqlSyntax,
    private readonly finder: RowFinder,
    private readonly table: Table,
    private readonly stored: StoredTable,
    private readonly source: InsertSource,
    private readonly plan: KeyPlan,
    private readonly isUpsert: boolean,
  ) {}

  /** Whether the statement tells the key of each row that it inserts, and no other. */
  get tellsKeys(): boolean {
    const { source, plan } = this;
    if (source.query) return plan.origin === 'given' && !source.ignores && !this.isUpsert;
    return plan.origin === 'mixed' ? source.rows.length === 1 : plan.origin !== 'unknown';
  }

  /** @param isWide Looks at every key of the table, as a narrower search has missed rows. */
  async lookBefore(isWide: boolean): Promise<void> {
    if (this.tellsKeys) return;
    const { source, plan, finder } = this;
    const maySkip =
      source.query && plan.origin !== 'generated' && (source.ignores || this.isUpsert);
    if (plan.origin !== 'unknown' && !maySkip) return finder.takeSnapshot();
    if (!isWide)
      this.filter = plan.origin === 'unknown' ? this.amongValues() : this.amongSelected();
    this.earlier = await finder.keysWhere(this.filter);
  }

  async changesOf(trace: Trace): Promise<RowChange[] | Miss> {
    const { table, source } = this;
    const { count, conflicts } = trace;
    // A key that changed hands within the statement does not tell whose row it now has.
    const moved = movedKeysOf(table, conflicts);
    if (moved.size > 0 && source.query && source.ignores) return 'tooFew';
    const found = count > 0 ? await this.inserted(trace, moved) : [];
    if (found.length !== count) return found.length < count ? 'tooFew' : 'tooMany';

    // Only a locking read gives the present version of a row that the upsert did not change.
    const keys = finalKeysOf(table, conflicts).map((row) => this.literalsOf(row));
    const updated = await this.finder.at(keyOf(table, this.stored), keys, 'share');
    if (!updated.every((row) => row !== undefined)) return 'tooFew';
    return changesOf(table, found, conflicts, updated);
  }

  /** A condition that holds for the rows that the statement numbered, and for later ones. */
  fromFirstId(trace: Trace): Sql {
    const [first, column] = [this.firstIdOf(trace), this.plan.columns[0]?.sql];
    // If nothing was generated, the result has some given id instead.
    return sql`${column} >= ${first} AND LAST_INSERT_ID() = ${first}`;
  }

  private async inserted(trace: Trace, moved: Set<string>): Promise<InsertedRow[]> {
    const { plan, finder, table } = this;
    const keyOf = ({ row }: InsertedRow) => fingerprint(row, table.key);
    const isNew = (each: InsertedRow) => !moved.has(keyOf(each));
    const told = plan.origin === 'unknown' ? await this.appeared() : await this.told(trace);
    let found = [...new Map(told.filter(isNew).map((each) => [keyOf(each), each])).values()];
    if (this.tellsKeys) return found;

    if (trace.hasSkipped) found = found.filter((each) => !this.earlier.has(keyOf(each)));
    if (found.length > trace.count) {
      // An update brings a row into sight that was committed after the snapshot.
      const met = new Set(trace.conflicts.map(({ before }) => fingerprint(before, table.key)));
      return plan.origin === 'unknown' ? found : found.filter((each) => !met.has(keyOf(each)));
    }
    const [counter] = plan.columns;
    const mayHaveMore = plan.origin === 'generated' || plan.origin === 'mixed';
    if (found.length === trace.count || !counter || !mayHaveMore) return found;

    const [known, taken] = [new Set(found.map(keyOf)), new Set(found.map((it) => it.position))];
    const positions = trace.keys.map(({ position }) => position).filter((at) => !taken.has(at));
    const numbered = (await finder.where(this.fromFirstId(trace), counter))
      .map((row) => ({ position: 0, row }))
      .filter((each) => isNew(each) && !known.has(keyOf(each)));
    return [...found, ...numbered.map(({ row }, at) => ({ position: positions[at] ?? 0, row }))];
  }

  private async told(trace: Trace): Promise<InsertedRow[]> {
    const { plan, finder, tellsKeys } = this;
    const tuples = trace.keys.map(({ values }, at) =>
      values.map((value) => {
        if (plan.origin === 'generated') return this.generatedId(trace, at);
        const given = unlessGenerated(plan, value);
        const mayBeGenerated = plan.origin === 'mixed' && tellsKeys;
        return mayBeGenerated ? sql`IFNULL(${given}, ${this.firstIdOf(trace)})` : given;
      }),
    );
    const lock = tellsKeys ? finder.lockFor(plan.columns) : 'none';
    const mayBeCut = headerOf(trace.result).warningStatus > 0;
    const rows = await finder.at(plan.columns, tuples, lock, mayBeCut);
    return trace.keys.flatMap(({ position }, at) => {
      const row = rows[at];
      return row ? { position, row } : [];
    });
  }

  /**
   * For a list of rows that all need an id, InnoDB reserves the ids in one step, in every
   * `innodb_autoinc_lock_mode`. A row that is not inserted leaves its id to the next one. No other
   * kind of insert has that guarantee.
   */
  private generatedId(trace: Trace, at: number): Sql {
    const first = this.firstIdOf(trace);
    if (at === 0) return first;
    const id = sql`${first} + ${raw(`${at}`)} * @@auto_increment_increment`;
    return sql`IF(LAST_INSERT_ID() = ${first}, ${id}, NULL)`;
  }

  private firstIdOf({ result }: Trace): Sql {
    const id = BigInt(headerOf(result).insertId);
    const isUnsigned = this.plan.columns[0]?.type.includes('unsigned');
    return raw(String(isUnsigned ? BigInt.asUintN(64, id) : id));
  }

  private async appeared(): Promise<InsertedRow[]> {
    const keys = [...(await this.finder.keysWhere(this.filter))]
      .filter(([key]) => !this.earlier.has(key))
      .map(([, row]) => this.literalsOf(row));
    const rows = await this.finder.at(this.plan.columns, keys, 'none');
    return rows.flatMap((row) => (row ? { position: 0, row } : []));
  }

  /** Narrows the search to the rows with the constants that the statement gives. */
  private amongValues(): Sql | undefined {
    const readable = this.table.columns.filter(isInRowImage).map(({ name }) => name.toLowerCase());
    const isComparable = ({ name, type, isOverwritten }: StoredColumn) =>
      readable.includes(name) && !isOverwritten && /^(\w*int|(var)?char)\b/.test(type);
    const conditions = this.stored.columns.filter(isComparable).flatMap((column) => {
      const values = valuesOf(this.source, column);
      if (values.some((value) => (constantIn(value)?.value ?? null) === null)) return [];
      return sql`${column.sql} IN (${join(values.map((value) => asStored(column, value)))})`;
    });
    return conditions.length > 0 ? join(conditions, ' AND ') : undefined;
  }

  private amongSelected(): Sql {
    const { source, plan } = this;
    const values = plan.columns.flatMap((column) =>
      valuesOf(source, column).map((value) => asStored(column, value, true)),
    );
    const columns = join(plan.columns.map((column) => column.sql));
    return sql`(${columns}) IN (SELECT ${join(values)} FROM ${selected(source)})`;
  }

  private literalsOf(row: Row): Sql[] {
    return this.table.key.map((column) => this.syntax.literal(column, row[column.index] ?? null));
  }
}
