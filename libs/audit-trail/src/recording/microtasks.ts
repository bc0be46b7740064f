import { promisify } from 'node:util';

/**
 * Resolves when all that can go on without waiting for I/O has done so. It is bound at load, so
 * that an application's fake timers do not hold it up.
 */
export const microtasksDone: () => Promise<void> = promisify(process.nextTick.bind(process));
