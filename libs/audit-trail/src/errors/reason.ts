import { printable } from '../entry/printable.js';

const MAX_LENGTH = 1000;

/** What went wrong, on one line, whatever was thrown. */
export function reasonOf(error: unknown): string {
  return printable(textOf(error).slice(0, MAX_LENGTH)).replace(/\p{Cs}/gu, '\ufffd');
}

/** A refused connection comes as a list of errors, and Nest's clients wrap theirs in `err`. */
function textOf(error: unknown): string {
  if (typeof error !== 'object' || error === null) return String(error);
  const { message, errors, err, code } = error as Record<string, unknown>;
  if (typeof message === 'string' && message !== '') return message;
  const inner: unknown = (Array.isArray(errors) ? errors[0] : err) ?? code;
  return inner === undefined || inner === error ? 'an error without a message' : textOf(inner);
}
