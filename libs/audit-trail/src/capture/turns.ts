import { AsyncLocalStorage } from 'node:async_hooks';

interface Queue {
  /** Settles when all that was queued so far is done. Never rejects. */
  tail: Promise<unknown>;
}

interface Turn extends Queue {
  owner: Turns;
  isOver: boolean;
  outer?: Turn;
}

const current = new AsyncLocalStorage<Turn | undefined>();
const ignore = () => undefined;

/**
 * Lets one piece of work use a connection at a time, in the order of arrival. Work that starts
 * inside a turn, such as a listener's own write, queues within that turn rather than behind it.
 */
export class Turns {
  private readonly queue: Queue = { tail: Promise.resolve() };

  take<T>(work: () => Promise<T>): Promise<T> {
    let outer = current.getStore();
    while (outer?.isOver) outer = outer.outer;
    let enclosing = outer;
    while (enclosing && (enclosing.owner !== this || enclosing.isOver)) enclosing = enclosing.outer;

    const queue = enclosing ?? this.queue;
    const turn: Turn = { owner: this, isOver: false, outer, tail: Promise.resolve() };
    const result = queue.tail.then(() => current.run(turn, work));
    queue.tail = result.then(ignore, ignore).then(() => finish(turn));
    return result;
  }
}

/** Work that was started inside a turn and never awaited still belongs to it. */
async function finish(turn: Turn): Promise<void> {
  for (let awaited; awaited !== turn.tail;) await (awaited = turn.tail);
  turn.isOver = true;
}

/** Starts work that belongs to no turn, and so waits for its own. */
export function outsideTurns<T>(work: () => T): T {
  return current.run(undefined, work);
}
