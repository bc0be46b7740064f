import { createHash } from 'node:crypto';
import { isDeeperThan } from './json-tree.js';
import { canonicalJson, type Json } from './json.js';

/** Well within what `JSON.stringify`, `structuredClone` and the databases' parsers can recurse. */
const MAX_DEPTH = 500;

const MARK = /… \[shortened from (\d+) bytes, sha256 ([\da-f]{64})\]$/;
const MAX_MARK_LENGTH = 128;

/** Cuts a value of more than `limit` bytes to a text that ends in its size and digest. */
export function shorten(value: Json, limit: number): Json {
  if (value === null || typeof value === 'number' || typeof value === 'boolean') return value;
  const text = typeof value === 'string' ? value : JSON.stringify(value);
  return fits(text, limit) ? value : startOf(text, limit) + markOf(text);
}

/**
 * Turns a value that is nested too deeply into a text that ends in its size and digest. Every value
 * read from a row passes through here, so later code can recurse safely.
 */
export function flatten(value: Json): Json {
  if (!isDeeperThan(MAX_DEPTH, value)) return value;
  const text = canonicalJson(value);
  return text + markOf(text);
}

/** Like `JSON.stringify`, but safe at any depth. */
export function textOf(value: Json): string {
  return isDeeperThan(MAX_DEPTH, value) ? canonicalJson(value) : JSON.stringify(value);
}

/** The digest of the original value, if `shorten` or `flatten` produced this one. */
export function digestIn(value: Json): string | undefined {
  return markIn(value)?.[2];
}

/** Like `digestIn`, for the original value's size in bytes. */
export function sizeIn(value: Json): string | undefined {
  return markIn(value)?.[1];
}

/** A flattened value keeps its mark, which describes the original value. */
export function shortenFlattened(value: Json, limit: number): Json {
  const mark = markIn(value)?.[0];
  if (!mark || typeof value !== 'string') return shorten(value, limit);
  const text = value.slice(0, -mark.length);
  return fits(text, limit) ? value : startOf(text, limit) + mark;
}

function fits(text: string, limit: number): boolean {
  // A UTF-16 unit is at most three bytes.
  return text.length * 3 <= limit || Buffer.byteLength(text) <= limit;
}

function startOf(text: string, limit: number): string {
  const bytes = Buffer.from(text).subarray(0, limit);
  // In streaming mode the decoder holds back a character that the cut has split.
  return new TextDecoder('utf-8', { ignoreBOM: true }).decode(bytes, { stream: true });
}

function markOf(text: string): string {
  const digest = createHash('sha256').update(text).digest('hex');
  return `… [shortened from ${Buffer.byteLength(text)} bytes, sha256 ${digest}]`;
}

function markIn(value: Json): RegExpExecArray | null {
  return typeof value === 'string' ? MARK.exec(value.slice(-MAX_MARK_LENGTH)) : null;
}
