import { AsyncLocalStorage } from 'node:async_hooks';

/** Admits one at a time, in the order of arrival. */
class Queue {
  private isBusy = false;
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

  protected get isIdle(): boolean {
    return !this.isBusy;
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
    if (this.isIdle) this.onIdle();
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

  async take<T>(work: () => Promise<T>): Promise<T> {
    let outer = current.getStore();
    while (outer?.isOver) outer = outer.outer;
    let enclosing = outer;
    while (enclosing && (enclosing.owner !== this || enclosing.isOver)) enclosing = enclosing.outer;

    const queue = enclosing ?? this.queue;
    const admission = queue.enter();
    if (admission) await admission;
    const turn = new Turn(this, outer, queue);
    try {
      return await current.run(turn, work);
    } finally {
      turn.returned();
    }
  }
}

/** Starts work that belongs to no turn, and so waits for its own. */
export function outsideTurns<T>(work: () => T): T {
  return current.run(undefined, work);
}
