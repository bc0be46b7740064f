import type { Terminal } from './terminal.js';

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

/**
 * Ends the process at once on a signal. The services work in transactions, so the database rolls
 * back what is unfinished. All that is left to do is to tidy up, and to say where things stand.
 */
export class Interruption {
  private readonly duties: (() => void)[] = [];

  constructor(private readonly terminal: Terminal) {}

  /** Replaces the application's own handlers, which expect to stop a server and may never exit. */
  listen(): void {
    for (const signal of SIGNALS) {
      process.removeAllListeners(signal).once(signal, () => {
        this.duties.toReversed().forEach((duty) => duty());
        // Dying of the signal tells a shell to stop its script too.
        process.removeAllListeners(signal).kill(process.pid, signal);
      });
    }
  }

  /** Runs `tidy` if the work is interrupted. */
  async tidying<T>(tidy: () => void, work: () => Promise<T>): Promise<T> {
    this.duties.push(tidy);
    try {
      return await work();
    } finally {
      this.duties.pop();
    }
  }

  /** Says `advice` if the work is interrupted. */
  advising<T>(advice: string, work: () => Promise<T>): Promise<T> {
    return this.tidying(() => this.terminal.note(`Interrupted. ${advice}`), work);
  }
}
