import { checkOptions, mustBeInteger, mustBeMilliseconds } from '../validation/checks.js';

/** The module's option `deferred`. */
export interface DeferredOptions {
  /** Beyond this many waiting entries, writers have to wait. Default: 10,000. */
  maxEntries?: number;
  /** How long an entry waits for others to be written with. Default: 50. */
  delayMs?: number;
  /** How long a writer or a shutdown waits for a database that takes no entries. Default: 10,000. */
  timeoutMs?: number;
}

export function deferredSettingsFrom(options: DeferredOptions = {}): Required<DeferredOptions> {
  checkOptions('The option "deferred"', options, {
    maxEntries: mustBeInteger(1, 10_000_000),
    delayMs: mustBeMilliseconds(0),
    timeoutMs: mustBeMilliseconds(0),
  });
  const { maxEntries = 10_000, delayMs = 50, timeoutMs = 10_000 } = options;
  return { maxEntries, delayMs, timeoutMs };
}
