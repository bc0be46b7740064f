import { v7 as uuid } from 'uuid';
import { AuditTrailError } from '../errors/audit-trail.error.js';
import type { Reference } from '../metadata/table.js';

/** Something that happened in a transaction, and that a rollback to an earlier point undoes. */
interface Positioned<T> {
  position: number;
  item: T;
}

/** The connection is not free if the committing statement has begun the next transaction. */
type BeforeReturn = (state: { isConnectionFree: boolean }) => Promise<void>;

/** One database transaction: its savepoints, and what is waiting to be recorded in it. */
export class Transaction<Changes = unknown> {
  hasCommitted = false;
  /** References that a row has made to one that did not exist yet, as deferred keys allow. */
  readonly forwardReferences = new Set<Reference>();

  private knownId?: string;
  private position = 0;
  private savepoints: Positioned<string>[] = [];
  private pending: Positioned<Changes>[] = [];
  private callbacks: Positioned<() => void>[] = [];
  private unrecorded: Positioned<unknown>[] = [];
  private readonly beforeReturnWork: BeforeReturn[] = [];
  private readonly cleanups: (() => Promise<void>)[] = [];
  private readonly watchers: ((over: Promise<unknown>) => void)[] = [];

  constructor(private readonly openingSavepoint?: string) {}

  get id(): string {
    return (this.knownId ??= uuid());
  }

  get hasPending(): boolean {
    return this.pending.length > 0;
  }

  add(changes: Changes): void {
    this.pending.push(this.place(changes));
  }

  /** Hands the waiting changes over. If that fails, they can no longer be committed. */
  async drain(record: (changes: Changes[]) => Promise<void>): Promise<void> {
    const taken = this.pending.splice(0);
    try {
      await record(taken.map(({ item }) => item));
    } catch (cause) {
      this.unrecorded.push({ position: taken[0]?.position ?? 0, item: cause });
      throw cause;
    }
  }

  /** Data has changed and there will be no entry for it. */
  markUnrecorded(cause: unknown): void {
    this.unrecorded.push(this.place(cause));
  }

  get hasUnrecorded(): boolean {
    return this.unrecorded.length > 0;
  }

  assertAllRecorded(): void {
    const [first] = this.unrecorded;
    if (!first) return;
    throw new AuditTrailError(
      'This transaction holds part of a failed write, whose derived data or audit entry could ' +
        'not be written, so it cannot commit. Roll it back, or roll back to an earlier savepoint.',
      { cause: first.item },
    );
  }

  /** Runs after the outermost commit, unless a savepoint from before now is rolled back to. */
  afterCommit(callback: () => void): void {
    this.callbacks.push(this.place(callback));
  }

  committed(): void {
    this.hasCommitted = true;
    this.callbacks.forEach(({ item }) => item());
  }

  /** Like `afterCommit`, but the committing caller waits for it. It must not throw. */
  beforeReturn(work: BeforeReturn): void {
    this.afterCommit(() => this.beforeReturnWork.push(work));
  }

  get isUnfinished(): boolean {
    return this.beforeReturnWork.length > 0;
  }

  async finish(state: Parameters<BeforeReturn>[0]): Promise<void> {
    for (const work of this.beforeReturnWork.splice(0)) await work(state);
  }

  /** Runs after the commit or the rollback, to undo what the connection would otherwise keep. */
  afterEnd(cleanup: () => Promise<void>): void {
    this.cleanups.push(cleanup);
  }

  /** A cleanup fails if the connection is lost, and that leaves nothing to clean. */
  async cleanUp(): Promise<void> {
    for (const cleanup of this.cleanups.splice(0)) await cleanup().catch(() => undefined);
  }

  /** Calls the watcher when COMMIT is sent, with a promise that resolves once it has succeeded or failed. */
  whenCommitting(watcher: (over: Promise<unknown>) => void): void {
    this.watchers.push(watcher);
  }

  committing(commit: Promise<unknown>): void {
    for (const watcher of this.watchers) watcher(commit.catch(() => undefined));
  }

  savepoint(name: string): void {
    this.savepoints.push(this.place(name));
  }

  /** Whether the name means the savepoint that began the transaction. */
  beganWith(name: string): boolean {
    return name === this.openingSavepoint && this.startOf(name) === 0;
  }

  release(name: string): void {
    const start = this.startOf(name);
    this.savepoints = this.savepoints.filter(({ position }) => position < start);
  }

  rollBackTo(name: string): void {
    const start = this.startOf(name);
    const survives = ({ position }: Positioned<unknown>) => position <= start;
    this.savepoints = this.savepoints.filter(survives);
    this.pending = this.pending.filter(survives);
    this.callbacks = this.callbacks.filter(survives);
    this.unrecorded = this.unrecorded.filter(survives);
  }

  /** A savepoint that is not known began the transaction, or was set before capture began. */
  private startOf(name: string): number {
    return this.savepoints.findLast(({ item }) => item === name)?.position ?? 0;
  }

  private place<T>(item: T): Positioned<T> {
    return { position: ++this.position, item };
  }
}
