import type { Terminal } from './terminal.js';

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

/**
 * Ends the process at once on a signal. The services use transactions, so the database rolls back
 * unfinished work. Only the registered cleanups run.
 */
export class Interruption {
  private readonly cleanups: (() => void)[] = [];

  constructor(private readonly terminal: Terminal) {}

  /** Replaces the application's own handlers, which expect to stop a server and may never exit. */
  listen(): void {
    for (const signal of SIGNALS) {
      process.removeAllListeners(signal).once(signal, () => {
        this.cleanups.toReversed().forEach((cleanup) => cleanup());
        // Exiting by the signal makes a calling shell stop its script too.
        process.removeAllListeners(signal).kill(process.pid, signal);
      });
    }
  }

  /** Runs `cleanup` if the work is interrupted. */
  async withCleanup<T>(cleanup: () => void, work: () => Promise<T>): Promise<T> {
    this.cleanups.push(cleanup);
    try {
      return await work();
    } finally {
      this.cleanups.pop();
    }
  }

  /** Prints `advice` if the work is interrupted. */
  withAdvice<T>(advice: string, work: () => Promise<T>): Promise<T> {
    return this.withCleanup(() => this.terminal.note(`Interrupted. ${advice}`), work);
  }
}
