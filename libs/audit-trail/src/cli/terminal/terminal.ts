import { printable } from '../../entry/printable.js';
import { CommandError } from '../failure.js';
import { paintFor, type Paint } from './palette.js';

/** What a layout needs to know about an output stream. */
export interface Screen {
  paint: Paint;
  /** In columns. Infinity for a file or a pipe. */
  width: number;
}

/** Results go to standard output. All else, the application's own output too, to standard error. */
export class Terminal {
  readonly out = screenOf(process.stdout);
  readonly err = screenOf(process.stderr);
  readonly isInteractive = process.stdin.isTTY && process.stderr.isTTY;

  private readonly writeOut = process.stdout.write.bind(process.stdout);
  private failure?: NodeJS.ErrnoException;

  constructor() {
    process.stdout.write = process.stderr.write.bind(process.stderr);
    // Each write's callback gets its error. Without a listener, the event would end the process.
    process.stdout.on('error', () => undefined);
    process.stderr.on('error', () => undefined);
  }

  /** Resolves once the text is written. False if the output is closed, as after `| head`. */
  write(text: string | Uint8Array): Promise<boolean> {
    return new Promise((resolve) => {
      if (this.failure) return resolve(false);
      this.writeOut(text, (error) => {
        this.failure ??= error ?? undefined;
        resolve(!error);
      });
    });
  }

  /** Stops iterating when the output is closed. */
  async writeAll(pieces: AsyncIterable<string | Uint8Array>): Promise<void> {
    for await (const piece of pieces) if (!(await this.write(piece))) return;
  }

  /** Throws if a write failed, as on a full disk. A closed pipe is not an error. */
  assertWritten(): void {
    if (!this.failure || ['EPIPE', 'ECONNRESET'].includes(this.failure.code ?? '')) return;
    throw new CommandError(`The output is incomplete: ${this.failure.message}`);
  }

  /** Writes a line to standard error. The caller must have escaped it with `printable()`. */
  note(text: string): void {
    process.stderr.write(`${text}\n`);
  }

  warn(message: string): void {
    this.note(`${this.err.paint('yellow', 'warning:')} ${printableLines(message)}`);
  }

  error(message: string): void {
    this.note(`${this.err.paint('red', 'error:')} ${printableLines(message)}`);
  }

  /** Waits for buffered output, which `process.exit()` would drop. */
  async flush(): Promise<void> {
    await Promise.all([this.write(''), new Promise((done) => process.stderr.write('', done))]);
  }
}

function screenOf(stream: NodeJS.WriteStream): Screen {
  return { paint: paintFor(stream), width: (stream.isTTY && stream.columns) || Infinity };
}

/** A message may quote recorded text. Further lines are indented, so none can imitate a message. */
function printableLines(message: string): string {
  return message.split('\n').map(printable).join('\n  ');
}
