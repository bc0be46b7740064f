import { AsyncLocalStorage } from 'node:async_hooks';

/** Admits one at a time, in the order of arrival. */
class Queue {
  isBusy = false;
  private readonly waiting: (() => void)[] = [];

  /** Gives nothing where there is no need to wait, as every write passes here several times. */
  enter(): Promise<void> | undefined {
    if (this.isBusy) return new Promise((admit) => this.waiting.push(admit));
    this.isBusy = true;
    return undefined;
  }

  leave(): void {
    const admit = this.waiting.shift();
    if (admit) return admit();
    this.isBusy = false;
    this.onIdle();
  }

  protected onIdle(): void {}
}

/** A turn is the queue of the work that starts inside it, awaited or not, and lasts until that is done. */
class Turn extends Queue {
  isOver = false;
  private hasReturned = false;

  constructor(
    readonly owner: Turns,
    readonly outer: Turn | undefined,
    private readonly queue: Queue,
  ) {
    super();
  }

  returned(): void {
    this.hasReturned = true;
    if (!this.isBusy) this.onIdle();
  }

  protected override onIdle(): void {
    if (!this.hasReturned) return;
    this.isOver = true;
    this.queue.leave();
  }
}

const current = new AsyncLocalStorage<Turn | undefined>();

/**
 * Lets one piece of work use a connection at a time, in the order of arrival. Work that starts
 * inside a turn, such as a listener's own write, queues within that turn rather than behind it.
 */
export class Turns {
  private readonly queue = new Queue();

  /** Whether the calling code runs inside one of these turns. */
  get isInside(): boolean {
    return this.enclosing() !== undefined;
  }

  /** Whether work that took a turn now would have to wait. */
  get isBusy(): boolean {
    return (this.enclosing() ?? this.queue).isBusy;
  }

  async take<T>(work: () => Promise<T>): Promise<T> {
    let outer = current.getStore();
    while (outer?.isOver) outer = outer.outer;

    const queue = this.enclosing(outer) ?? this.queue;
    const admission = queue.enter();
    if (admission) await admission;
    const turn = new Turn(this, outer, queue);
    try {
      return await current.run(turn, work);
    } finally {
      turn.returned();
    }
  }

  private enclosing(turn = current.getStore()): Turn | undefined {
    while (turn && (turn.owner !== this || turn.isOver)) turn = turn.outer;
    return turn;
  }
}

/** Starts work that belongs to no turn, and so waits for its own. */
export function outsideTurns<T>(work: () => T): T {
  return current.run(undefined, work);
}
