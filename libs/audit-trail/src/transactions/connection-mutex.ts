import { AsyncLocalStorage } from 'node:async_hooks';

/** Admits one at a time, in the order of arrival. */
class WaitQueue {
  isBusy = false;
  /** The turn that has been admitted, once it runs. */
  holder?: Hold;
  readonly waiting: ((queue: WaitQueue) => void)[] = [];

  /** Gives nothing where there is no need to wait, as every write passes here several times. */
  enter(): Promise<WaitQueue> | undefined {
    if (this.isBusy) return new Promise((admit) => this.waiting.push(admit));
    this.isBusy = true;
    return undefined;
  }

  admitNext(): void {
    const admit = this.waiting.shift();
    this.holder = undefined;
    this.isBusy = admit !== undefined;
    if (admit) admit(this);
    else this.onIdle();
  }

  protected onIdle(): void {}
}

/** A turn is the queue of the work that starts inside it, awaited or not, and lasts until that is done. */
class Hold extends WaitQueue {
  isOver = false;
  private hasReturned = false;

  constructor(
    readonly owner: ConnectionMutex,
    readonly outer: Hold | undefined,
    private readonly queue: WaitQueue,
    readonly mayBeJoined: boolean,
  ) {
    super();
    queue.holder = this;
  }

  returned(): void {
    this.hasReturned = true;
    if (!this.isBusy) this.onIdle();
  }

  protected override onIdle(): void {
    if (!this.hasReturned) return;
    this.isOver = true;
    this.queue.admitNext();
  }
}

const current = new AsyncLocalStorage<Hold | undefined>();

/**
 * Lets one piece of work use a connection at a time, in the order of arrival. Work that starts
 * inside a turn, such as a listener's own write, queues within that turn rather than behind it.
 */
export class ConnectionMutex {
  private readonly queue = new WaitQueue();

  /** @param waitFor Is given the admission of all work that has to wait. */
  constructor(private readonly waitFor = <T>(admission: Promise<T>) => admission) {}

  /** Whether the calling code runs inside one of these turns. */
  get isInside(): boolean {
    return this.enclosing() !== undefined;
  }

  /** Whether work that took a turn now would have to wait. */
  get isBusy(): boolean {
    return (this.enclosing() ?? this.queue).isBusy;
  }

  /** @param mayBeJoined Whether `admitWaiters()` may move others into this turn. */
  async runExclusive<T>(work: () => Promise<T>, mayBeJoined = false): Promise<T> {
    let outer = current.getStore();
    while (outer?.isOver) outer = outer.outer;

    let queue: WaitQueue = this.enclosing(outer) ?? this.queue;
    const admission = queue.enter();
    if (admission) queue = await this.waitFor(admission);
    const turn = new Hold(this, outer, queue, mayBeJoined);
    try {
      return await current.run(turn, work);
    } finally {
      turn.returned();
    }
  }

  /** Moves all waiting work into the innermost running turn, as if that had started it. */
  admitWaiters(): void {
    const queues = [this.queue];
    for (const { holder } of queues) if (holder) queues.push(holder);
    const [innermost, ...around] = queues.reverse();
    if (!(innermost instanceof Hold) || !innermost.mayBeJoined || innermost.isBusy) return;
    for (const queue of around) {
      for (const admit of queue.waiting.splice(0)) innermost.waiting.push(admit);
    }
    innermost.admitNext();
  }

  private enclosing(turn = current.getStore()): Hold | undefined {
    while (turn && (turn.owner !== this || turn.isOver)) turn = turn.outer;
    return turn;
  }
}

/** Starts work that belongs to no turn, and so waits for its own. */
export function outsideMutex<T>(work: () => T): T {
  return current.run(undefined, work);
}
