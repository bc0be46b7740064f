import { printable } from '../../entry/printable.js';
import { CommandError } from '../failure.js';
import { paintFor, type Paint } from './palette.js';

/** Where text is shown, as far as its layout cares. */
export interface Screen {
  paint: Paint;
  /** In columns. A file or a pipe has no end of them. */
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
    // Each write hears of its own failure. Unheard, the event would end the process.
    process.stdout.on('error', () => undefined);
    process.stderr.on('error', () => undefined);
  }

  /** Waits until the reader has taken the text. False if it takes no more, as after `| head`. */
  write(text: string | Uint8Array): Promise<boolean> {
    return new Promise((resolve) => {
      if (this.failure) return resolve(false);
      this.writeOut(text, (error) => {
        this.failure ??= error ?? undefined;
        resolve(!error);
      });
    });
  }

  /** Stops reading the pieces when nobody reads the output. */
  async writeAll(pieces: AsyncIterable<string | Uint8Array>): Promise<void> {
    for await (const piece of pieces) if (!(await this.write(piece))) return;
  }

  /** A reader that has seen enough is no error, but a full disk is. */
  assertWritten(): void {
    if (!this.failure || ['EPIPE', 'ECONNRESET'].includes(this.failure.code ?? '')) return;
    throw new CommandError(`The output is incomplete: ${this.failure.message}`);
  }

  /** For text that has been made printable. */
  note(text: string): void {
    process.stderr.write(`${text}\n`);
  }

  warn(message: string): void {
    this.note(`${this.err.paint('yellow', 'warning:')} ${printableLines(message)}`);
  }

  error(message: string): void {
    this.note(`${this.err.paint('red', 'error:')} ${printableLines(message)}`);
  }

  /** `process.exit()` would drop what a pipe has not taken yet. */
  async flush(): Promise<void> {
    await Promise.all([this.write(''), new Promise((done) => process.stderr.write('', done))]);
  }
}

function screenOf(stream: NodeJS.WriteStream): Screen {
  return { paint: paintFor(stream), width: (stream.isTTY && stream.columns) || Infinity };
}

/** A message may quote recorded text. Its further lines are indented, so that none can pose as ours. */
function printableLines(message: string): string {
  return message.split('\n').map(printable).join('\n  ');
}
