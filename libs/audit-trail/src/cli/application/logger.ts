import type { LoggerService } from '@nestjs/common';
import { explain } from '../failure.js';
import type { Terminal } from '../terminal/terminal.js';

/** Passes on the application's warnings and errors, and drops the chatter of its start. */
export function loggerOn(terminal: Terminal): LoggerService {
  const pass = (message: unknown, ...rest: unknown[]) => {
    // Nest throws these as well, and then they are shown once.
    if (rest.at(-1) === 'ExceptionHandler') return;
    // TypeORM tries to connect for half a minute, and gives the reason only in the stack.
    const stack = rest.find((each) => typeof each === 'string' && /\n\s+at /.test(each));
    const reason = typeof stack === 'string' ? ` (${stack.split('\n')[0]})` : '';
    terminal.warn(explain(message) + reason);
  };
  return { log: () => undefined, warn: pass, error: pass, fatal: pass };
}
