import { createHash } from 'node:crypto';
import type { Json } from '../entry/json.js';
import type { Diff } from './diff.js';

/** A value of more than `limit` bytes as a marked text. Any other comes back as it is. */
export function shorten(value: Json, limit: number): Json {
  if (value === null || typeof value === 'number' || typeof value === 'boolean') return value;
  const text = typeof value === 'string' ? value : JSON.stringify(value);
  // A UTF-16 unit is at most three bytes.
  if (text.length * 3 <= limit || Buffer.byteLength(text) <= limit) return value;

  const bytes = Buffer.from(text);
  // In streaming mode the decoder holds back a character that the cut has split.
  const start = new TextDecoder('utf-8', { ignoreBOM: true }).decode(bytes.subarray(0, limit), {
    stream: true,
  });
  const digest = createHash('sha256').update(bytes).digest('hex');
  return `${start}… [shortened from ${bytes.length} bytes, sha256 ${digest}]`;
}

/** The digest of the whole, if this is what `shorten` has left of a value. */
export function digestIn(value: Json): string | undefined {
  if (typeof value !== 'string') return undefined;
  return /… \[shortened from \d+ bytes, sha256 ([\da-f]{64})\]$/.exec(value.slice(-128))?.[1];
}

export function shortenDiff(diff: Diff, limit: number): Diff {
  let shortened = diff;
  for (const [name, change] of Object.entries(diff.changes)) {
    if (!('old' in change)) continue;
    const [old, current] = [shorten(change.old, limit), shorten(change.new, limit)];
    if (old === change.old && current === change.new) continue;
    if (shortened === diff)
      shortened = { changes: { ...diff.changes }, inexact: { ...diff.inexact } };
    shortened.changes[name] = { old, new: current };
    shortened.inexact[name] ??= 'shortened';
  }
  return shortened;
}
