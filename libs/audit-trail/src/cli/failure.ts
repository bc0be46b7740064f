import { inspect, types } from 'node:util';

export const EXIT = { fine: 0, failed: 1, usage: 2 };

/** The command could not do its work. The message says why. */
export class CommandError extends Error {}

/** The command was called in a way that cannot work. */
export class UsageError extends CommandError {}

/** How the services' messages end when a call does not say which data source it means. */
const CHOOSE_DATA_SOURCE = 'Choose one with AuditDataSources.get()';

/** The services' messages name methods and options. An operator needs commands and flags. */
const ADVICE = [
  [CHOOSE_DATA_SOURCE, 'Choose one with --data-source'],
  ['pass { force: true }', 'pass --force'],
  ['purge with force', 'purge with --skip-verification'],
  ['Look into AuditIntegrity.verify()', 'Run "audit-trail verify"'],
  ['Run AuditIntegrity.verify()', 'Run "audit-trail verify"'],
  ['AuditIntegrity.verify() needs', 'Verifying needs'],
  ['AuditIntegrity.seal() needs', 'Sealing needs'],
] as const;

const BUGS = ['TypeError', 'ReferenceError', 'SyntaxError', 'RangeError'];

/** By name, as the error may be of another build of this library. */
export function isErrorNamed<T extends Error>(error: unknown, name: string): error is T {
  return types.isNativeError(error) && error.name === name;
}

export function exitCodeOf(error: unknown): number {
  const isUsageError =
    error instanceof UsageError ||
    isErrorNamed(error, 'AuditQueryError') ||
    (types.isNativeError(error) && error.message.includes(CHOOSE_DATA_SOURCE));
  return isUsageError ? EXIT.usage : EXIT.failed;
}

/** An error and its causes in words, with a stack only where the fault is in a program. */
export function explain(error: unknown): string {
  const reasons: string[] = [];
  const seen = new Set<unknown>();
  for (let next = error; next !== undefined && !seen.has(next); next = (next as Error)?.cause) {
    seen.add(next);
    const reason = reasonOf(next);
    if (!reasons.some((earlier) => earlier.includes(reason))) reasons.push(reason);
  }
  return ADVICE.reduce((text, [from, to]) => text.replace(from, to), reasons.join('\n'));
}

function reasonOf(error: unknown): string {
  if (!(error instanceof Error)) return typeof error === 'string' ? error : inspect(error);
  if (BUGS.includes(error.name)) return error.stack ?? error.message;
  // A host that refuses on each of its addresses gives one of these, without a message.
  if (error instanceof AggregateError && !error.message)
    return error.errors.map(reasonOf).join('; ');
  return error.message || error.name;
}
