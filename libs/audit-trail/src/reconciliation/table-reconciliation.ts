import { setImmediate as yieldToEventLoop, setTimeout as pause } from 'node:timers/promises';
import type { SqlConnection } from '../database/sql-connection.js';
import type { OnProgress } from '../entry/progress.js';
import type { Row } from '../metadata/table.js';
import type { Policy } from '../policy/policy.js';
import { chunksOf } from '../sql/chunks.js';
import { Comparer } from './comparer.js';
import { revisionOf, type Comparison } from './comparison.js';
import { DifferenceRecorder, type RecordingParts } from './difference-recorder.js';
import { Inspector, type Sighting } from './inspector.js';
import { KeyChanges } from './key-changes.js';
import type { ReconciliationSource } from './reconciliation-source.js';
import { RowLocks } from './row-locks.js';
import { TableLog } from './table-log.js';
import { TableRows, type TableRow } from './table-rows.js';
import type { Tally } from './tally.js';
import type { Target } from './targets.js';

/** A page starts small, and grows for as long as its rows stay within the length. */
const PAGE = { firstRows: 16, maxRows: 500, maxLength: 8 * 2 ** 20 };
/** Lost ids are gathered, since each group costs a search of the log for changes of key. */
const MAX_LOST_IDS = 100_000;
const MAX_ATTEMPTS = 4;
const RETRY_MS = 25;

/** What the tables of one run share. */
export interface Run {
  /** The entities that are asked for. */
  policies: Policy[];
  /** Missing if nothing is to be recorded. */
  recording?: RecordingParts;
  tally: Tally;
  onProgress?: OnProgress;
}

/**
 * Compares one table with the log, a page at a time. It holds no connection between pages, and no
 * snapshot: what differs at first sight is only a suspect, and is read again.
 */
export class TableReconciliation {
  private readonly keyChanges: KeyChanges;
  private readonly rows: TableRows;
  private readonly log: TableLog;
  private readonly inspector: Inspector;
  private readonly recorder?: DifferenceRecorder;

  private constructor(
    private readonly source: ReconciliationSource,
    private readonly target: Target,
    private readonly run: Run,
  ) {
    this.keyChanges = new KeyChanges(source, target);
    this.rows = new TableRows(source, target);
    this.log = new TableLog(source, target, this.keyChanges);
    const comparer = new Comparer(source, target, this.keyChanges);
    this.inspector = new Inspector(source, this.rows, this.log, comparer);
    const locks = new RowLocks(source, target, this.rows);
    this.recorder =
      run.recording && new DifferenceRecorder(source, run.recording, target, this.inspector, locks);
  }

  static async open(source: ReconciliationSource, target: Target, run: Run) {
    const reconciliation = new TableReconciliation(source, target, run);
    await reconciliation.keyChanges.search();
    return reconciliation;
  }

  /** Goes through the table, for rows that have changed and rows that the log does not have. */
  async checkRows(): Promise<void> {
    const { tally, policies } = this.run;
    let [after, size]: [Row | undefined, number] = [undefined, PAGE.firstRows];
    for (;;) {
      const page: TableRow[] = await this.read((connection) =>
        this.rows.page(connection, after, size),
      );
      if (page.length === 0) return;
      const sightings = page.map((row) => ({ id: row.id, rows: [row] }));
      const comparisons = await this.compare(sightings);
      await this.settle(comparisons);
      tally.checked += page.filter(({ policy }) => policy && policies.includes(policy)).length;
      await this.reportProgress();
      [after, size] = [page.at(-1)?.cells, sizeAfter(page)];
    }
  }

  /** Goes through the log, for rows that it holds alive and the table has lost. */
  async checkLostRows(): Promise<void> {
    const lost = new Map<string, string>();
    const policies = this.target.policies.filter((each) => this.run.policies.includes(each));
    for (const [policy, name] of policies.flatMap((each) =>
      each.storedNames.map((name) => [each, name] as const),
    )) {
      for (let after: string | undefined; ;) {
        const ids = await this.read((connection) => this.log.idsAfter(connection, name, after));
        if (ids.length === 0) break;
        for (const some of chunksOf(await this.missing(ids), PAGE.maxRows)) {
          // A row that has been several entities of its table, or had several names, is listed under each.
          const own = (await this.compareAsMissing(some)).filter(
            (each) => each.policy === policy && (each.logged.entityType ?? name) === name,
          );
          own.forEach(({ id, logged }) => lost.set(id, revisionOf(logged)));
        }
        if (lost.size >= MAX_LOST_IDS) await this.settleLost(lost);
        await this.reportProgress();
        after = ids.at(-1);
      }
    }
    await this.settleLost(lost);
  }

  /**
   * A row that is missing may have got another key. If it is still missing after its entries were
   * read, a search that follows finds that change, and any later one needs a new entry under the id.
   * @param revisions By id. The map is emptied.
   */
  private async settleLost(revisions: Map<string, string>): Promise<void> {
    const ids = await this.missing([...revisions.keys()]);
    if (ids.length > 0) {
      await this.source.catchUp();
      await this.keyChanges.search();
    }
    for (const some of chunksOf(ids, PAGE.maxRows)) {
      const isAsRead = ({ id, logged }: Comparison) => revisions.get(id) === revisionOf(logged);
      await this.conclude((await this.compareAsMissing(some)).filter(isAsRead));
      await this.reportProgress();
    }
    revisions.clear();
  }

  private async settle(comparisons: Comparison[]): Promise<void> {
    const suspects: Comparison[] = [];
    for (const each of comparisons) {
      const isFinal = each.excuse === 'action' || each.excuse === 'purged';
      if ((each.kind && !isFinal) || (this.recorder && each.isRecordable)) suspects.push(each);
      else this.count(each);
    }
    await this.conclude(await this.recheck(suspects));
  }

  /** Reads the rows again, and then the log. A row that has gone meanwhile is left to the next run. */
  private async recheck(suspects: Comparison[]): Promise<Comparison[]> {
    if (suspects.length === 0) return [];
    const sightings = await this.read((connection) => this.inspector.reread(connection, suspects));
    await this.source.catchUp();
    const earlier = new Map(suspects.map((each) => [each.id, each]));
    return (await this.compare(sightings)).flatMap((later) => {
      const { row, logged } = earlier.get(later.id) as Comparison;
      const isOtherLoss = !later.row && (row || revisionOf(logged) !== revisionOf(later.logged));
      return isOtherLoss ? [] : later.confirm(logged);
    });
  }

  /** Counts confirmed comparisons, after recording them if that is asked for. */
  private async conclude(confirmed: Comparison[], attempt = 1): Promise<void> {
    const outcome = await this.recorder?.record(confirmed.filter((each) => each.isRecordable));
    const contested = new Set(outcome?.contested);
    this.run.tally.recorded += outcome?.entryCount ?? 0;
    if (attempt === MAX_ATTEMPTS) {
      contested.forEach((each) => each.skip('busy'));
      contested.clear();
    }
    for (const each of confirmed) if (!contested.has(each)) this.count(each);
    if (contested.size === 0) return;
    await pause(RETRY_MS * attempt);
    await this.conclude(await this.recheck([...contested]), attempt + 1);
  }

  private count(comparison: Comparison): void {
    this.run.tally.add(this.target.entityTable, comparison);
  }

  private async compare(sightings: Sighting[]): Promise<Comparison[]> {
    const all = await this.read((connection) => this.inspector.compare(sightings, { connection }));
    return all.filter(({ policy }) => this.run.policies.includes(policy));
  }

  private compareAsMissing(ids: string[]): Promise<Comparison[]> {
    return this.compare(ids.map((id) => ({ id, rows: [] })));
  }

  private async missing(ids: string[]): Promise<string[]> {
    const missing: string[][] = [];
    for (const some of chunksOf(ids, PAGE.maxRows))
      missing.push(await this.read((connection) => this.rows.missing(connection, some)));
    return missing.flat();
  }

  private read<T>(work: (connection: SqlConnection) => Promise<T>): Promise<T> {
    return this.source.autocommit((connection) => {
      connection.paths = this.target.paths;
      return work(connection);
    });
  }

  private async reportProgress(): Promise<void> {
    await this.run.onProgress?.({ stage: 'reconciling', done: this.run.tally.checked });
    // SQLite's queries never yield, and the application's requests must go on.
    await yieldToEventLoop();
  }
}

function sizeAfter(page: TableRow[]): number {
  let length = 1;
  for (const { cells } of page) for (const cell of cells) length += cell?.length ?? 0;
  const fitting = Math.ceil((page.length * PAGE.maxLength) / length);
  return Math.min(page.length * 2, fitting, PAGE.maxRows);
}
