import { canonicalJson, type Json } from '../entry/json.js';
import { differIn } from '../metadata/table.js';
import type { Policy } from '../policy/policy.js';
import type { LoggedRow } from './logged-row.js';
import type { RowDifference, UncheckedReason } from './report.js';
import type { TableRow } from './table-rows.js';

/** One id's row beside what the log says of it. The two were read at different moments. */
export class Comparison {
  kind?: RowDifference['kind'];
  /** The fields and collections that differ. */
  changed: string[] = [];
  readonly memberChanges = new Map<string, { added: Json[]; removed: Json[] }>();
  /** The fields whose values no entry has, and that a baseline may record. */
  unlisted: string[] = [];
  /** What makes the difference no alarm. */
  excuse?: UncheckedReason;
  readonly unchecked = new Map<UncheckedReason, string[]>();

  constructor(
    readonly policy: Policy,
    readonly row: TableRow | undefined,
    readonly logged: LoggedRow,
  ) {}

  get id(): string {
    return this.logged.id;
  }

  /** A voter is asked again, as it may have skipped nothing. Any other excuse rules an entry out. */
  get isRecordable(): boolean {
    const isExcused = this.excuse !== undefined && this.excuse !== 'voter';
    return !isExcused && (this.kind !== undefined || this.unlisted.length > 0);
  }

  skip(reason: UncheckedReason, ...names: string[]): void {
    this.unchecked.set(reason, [...(this.unchecked.get(reason) ?? []), ...names]);
  }

  /**
   * Keeps only the differences that no write can have caused. That needs the log from before the row
   * was read, and this comparison's from after every change up to that read had its entry. What is
   * the same in both is what the log said while the row was read.
   */
  confirm(earlier: LoggedRow): this {
    const isQuiet = (name: string) => isUnwritten(name, earlier, this.logged);
    const written = this.changed.filter((name) => !isQuiet(name));
    this.changed = this.changed.filter(isQuiet);
    this.unlisted = this.unlisted.filter(isQuiet);
    const isConfirmed =
      this.kind === 'changed' ? this.changed.length > 0 : hasSameEntries(earlier, this.logged);
    if (written.length > 0 || (this.kind && !isConfirmed)) this.skip('busy', ...written);
    if (this.kind && !isConfirmed) this.kind = this.excuse = undefined;
    return this;
  }

  /** Whether all that this comparison found still holds in a later one, in the row and in the log. */
  holdsIn(later: Comparison): boolean {
    const { kind, row, logged, policy } = this;
    const isWhole = kind === 'deleted' || kind === 'unrecorded';
    if (isWhole && (later.kind !== kind || !hasSameEntries(logged, later.logged))) return false;
    if (!row || !later.row) return row === later.row;

    const { cells, collections } = later.row;
    const recorded = policy.fields.filter(({ isBookkeeping }) => !isBookkeeping);
    const names = isWhole
      ? [...recorded.map(({ name }) => name), ...row.collections.keys()]
      : [...this.changed, ...this.unlisted];
    return (
      later.policy === policy &&
      names.every((name) => isUnwritten(name, logged, later.logged)) &&
      names.every((name) => textOf(row.collections.get(name)) === textOf(collections.get(name))) &&
      !recorded.some(
        ({ name, columns }) =>
          names.includes(name) && differIn([...columns.values()], row.cells, cells),
      )
    );
  }
}

/** How far the log had got with an id, in a form that is small enough to keep for many. */
export function revisionOf({ entryCount, lastSeq, isErased }: LoggedRow): string {
  return `${entryCount} ${lastSeq} ${isErased}`;
}

function hasSameEntries(one: LoggedRow, other: LoggedRow): boolean {
  return revisionOf(one) === revisionOf(other);
}

function isUnwritten(name: string, one: LoggedRow, other: LoggedRow): boolean {
  return (
    one.start?.seq === other.start?.seq &&
    one.isErased === other.isErased &&
    one.values.get(name)?.seq === other.values.get(name)?.seq &&
    one.collections.get(name)?.entryCount === other.collections.get(name)?.entryCount
  );
}

function textOf(members: Json[] | string | undefined): string | undefined {
  return Array.isArray(members) ? members.map(canonicalJson).sort().join() : members;
}
