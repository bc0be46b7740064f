import { OnDemandStorage } from '../async/on-demand-storage.js';

/** A first-in, first-out queue that admits one holder at a time. */
class WaitQueue {
  isBusy = false;
  /** The hold that has been admitted, once its work runs. */
  holder?: Hold;
  readonly waiting: ((queue: WaitQueue) => void)[] = [];

  /** Returns no promise if the queue is free, which saves a microtask: every write enters several times. */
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

/**
 * One acquisition of the mutex. Work that starts inside it, awaited or not, queues on the hold
 * itself, and the mutex is released only when that work is done too.
 */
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

const current = new OnDemandStorage<Hold>();

/**
 * A re-entrant mutex for one connection. Work that starts while the mutex is held in its async
 * context, such as a listener's own write, queues inside that hold rather than behind it.
 */
export class ConnectionMutex {
  private readonly queue = new WaitQueue();

  /** @param waitFor Wraps each wait for the mutex, so that a watchdog can see it. */
  constructor(private readonly waitFor = <T>(admission: Promise<T>) => admission) {}

  /** Whether the calling code holds this mutex. */
  get isInside(): boolean {
    return this.enclosing() !== undefined;
  }

  /** Whether `runExclusive()` would have to wait. */
  get isBusy(): boolean {
    return (this.enclosing() ?? this.queue).isBusy;
  }

  /** @param mayBeJoined Whether `admitWaiters()` may move waiting work into this hold. */
  async runExclusive<T>(work: () => Promise<T>, mayBeJoined = false): Promise<T> {
    let outer = current.value;
    while (outer?.isOver) outer = outer.outer;

    let queue: WaitQueue = this.enclosing(outer) ?? this.queue;
    const admission = queue.enter();
    if (admission) queue = await this.waitFor(admission);
    const hold = new Hold(this, outer, queue, mayBeJoined);
    try {
      return await current.begin(hold, work);
    } finally {
      current.end();
      hold.returned();
    }
  }

  /** Moves all waiting work into the innermost hold, as if that hold's work had started it. */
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

  private enclosing(hold = current.value): Hold | undefined {
    while (hold && (hold.owner !== this || hold.isOver)) hold = hold.outer;
    return hold;
  }
}

/** Starts work outside every hold of the calling code, so that it has to acquire the mutex itself. */
export function outsideMutex<T>(work: () => T): T {
  return current.without(work);
}
