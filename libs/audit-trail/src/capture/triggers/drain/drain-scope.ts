import { AsyncLocalStorage, AsyncResource } from 'node:async_hooks';

interface Composition {
  /** One more than the round of the changes whose entries are being composed. */
  round: number;
  isOver: boolean;
}

const composing = new AsyncLocalStorage<Composition>();
/** The context of the process's start, which has no request, actor or transaction. */
const rootContext = new AsyncResource('AuditTrail');

/** A drain serves all callers, so it must not run in the async context of one. */
export function outsideRequests<T>(work: () => T): T {
  return rootContext.runInAsyncScope(work);
}

/** Runs the voters and contributors of some journaled changes. */
export async function whileComposing<T>(round: number, work: () => Promise<T>): Promise<T> {
  const composition = { round: round + 1, isOver: false };
  try {
    return await outsideRequests(() => composing.run(composition, work));
  } finally {
    composition.isOver = true;
  }
}

/** Whether a drain is waiting for the calling code, which therefore must not wait for a drain. */
export function isComposing(): boolean {
  return composing.getStore()?.isOver === false;
}

export function currentRound(): number | undefined {
  return composing.getStore()?.round;
}
