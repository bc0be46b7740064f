import { promisify } from 'node:util';

/**
 * Resolves once the microtask queue is empty. `nextTick` is bound at load time, so that an
 * application's fake timers cannot block it.
 */
export const microtasksDone: () => Promise<void> = promisify(process.nextTick.bind(process));
