import { inspect, types } from 'node:util';

export const EXIT = { ok: 0, failed: 1, usage: 2 };

/** A command failed. The message gives the cause. */
export class CommandError extends Error {}

/** The command's arguments are wrong. */
export class UsageError extends CommandError {}

/** How the services' messages end when a call does not say which data source it means. */
const CHOOSE_DATA_SOURCE = 'Choose one with AuditDataSources.get()';

/** The services' messages name methods and options. An operator needs commands and flags. */
const ADVICE = [
  [CHOOSE_DATA_SOURCE, 'Choose one with --data-source'],
  ['pass { force: true }', 'pass --force'],
  ['"search" ', '--search '],
  ['purge with force', 'purge with --skip-verification'],
  ['Look into AuditIntegrity.verify()', 'Run "audit-trail verify"'],
  ['Run AuditIntegrity.verify()', 'Run "audit-trail verify"'],
  ['AuditIntegrity.verify() needs', 'Verifying needs'],
  ['AuditIntegrity.seal() needs', 'Sealing needs'],
] as const;

const BUGS = ['TypeError', 'ReferenceError', 'SyntaxError', 'RangeError'];

/** Compares names, because the error's class may come from the other build (CommonJS or ESM). */
export function isErrorNamed<T extends Error>(error: unknown, name: string): error is T {
  return types.isNativeError(error) && error.name === name;
}

export function exitCodeOf(error: unknown): number {
  const isUsageError =
    error instanceof UsageError ||
    isErrorNamed(error, 'AuditQueryError') ||
    isErrorNamed(error, 'InputError') ||
    (types.isNativeError(error) && error.message.includes(CHOOSE_DATA_SOURCE));
  return isUsageError ? EXIT.usage : EXIT.failed;
}

/** Formats an error and its causes. Only programming errors get a stack trace. */
export function formatError(error: unknown): string {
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
  // Node throws an AggregateError without a message when all addresses of a host refuse.
  if (error instanceof AggregateError && !error.message)
    return error.errors.map(reasonOf).join('; ');
  return error.message || error.name;
}
