import { printable } from './printable.js';

const MAX_LENGTH = 1000;

/** The message of any thrown value, on one printable line. */
export function reasonOf(error: unknown): string {
  return printable(textOf(error).slice(0, MAX_LENGTH)).replace(/\p{Cs}/gu, '\ufffd');
}

/** A refused connection is an `AggregateError`, and Nest's clients wrap their errors in `err`. */
function textOf(error: unknown): string {
  if (typeof error !== 'object' || error === null) return String(error);
  const { message, errors, err, code } = error as Record<string, unknown>;
  if (typeof message === 'string' && message !== '') return message;
  const inner: unknown = (Array.isArray(errors) ? errors[0] : err) ?? code;
  return inner === undefined || inner === error ? 'an error without a message' : textOf(inner);
}
