import type { LoggerService } from '@nestjs/common';
import { formatError } from '../failure.js';
import type { Terminal } from '../terminal/terminal.js';

/** Prints the application's warnings and errors, and drops its ordinary log messages. */
export function terminalLogger(terminal: Terminal): LoggerService {
  const pass = (message: unknown, ...rest: unknown[]) => {
    // Nest also throws the errors that its ExceptionHandler logs, so they would be printed twice.
    if (rest.at(-1) === 'ExceptionHandler') return;
    // TypeORM tries to connect for half a minute, and gives the reason only in the stack.
    const stack = rest.find((each) => typeof each === 'string' && /\n\s+at /.test(each));
    const reason = typeof stack === 'string' ? ` (${stack.split('\n')[0]})` : '';
    terminal.warn(formatError(message) + reason);
  };
  return { log: () => undefined, warn: pass, error: pass, fatal: pass };
}
