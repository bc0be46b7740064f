import { BadRequestException } from '@nestjs/common';
import { validate as isUuid } from 'uuid';
import { ACTIONS, LEVELS, SOURCES, type Actor } from '../entry/audit-entry.js';
import {
  isPlainObject,
  mustBe,
  mustBeObject,
  mustBeOneOf,
  passes,
  type Check,
} from '../validation/checks.js';
import { toRecord, type EntryRecord } from '../store/entry-record.js';
import { MAX_LENGTHS } from '../entry/limits.js';
import type { DeliveredEntry } from './audit-transport.js';

const uuid = mustBe('a UUID', isUuid);

const instant = mustBe('a UTC time such as 2030-01-31T12:00:00.000Z', (value) => {
  if (typeof value !== 'string' || !/^(?!0000)\d{4}-/.test(value)) return false;
  return new Date(value).toJSON() === value;
});

const upTo = (length: number) =>
  mustBe(
    `a text of up to ${length} characters`,
    (value) => typeof value === 'string' && value.length <= length,
  );

function orNull(given: Check): Check {
  return (value) => (value !== null && given(value) ? `${given(value)}, or null` : undefined);
}

function optional(given: Check): Check {
  return (value) => (value === undefined ? undefined : given(value));
}

const name = upTo(MAX_LENGTHS.name);

const actor = mustBe('{ id, type?, name? }, all texts', (value) => {
  const { id, type = '', name: shown = '' } = Object(value) as Actor;
  return isPlainObject(value) && [id, type, shown].every((part) => passes(name, part));
});

function objectOf(expected: string, isValid: (value: unknown) => boolean): Check {
  return mustBe(
    `an object of ${expected}`,
    (value) => isPlainObject(value) && Object.values(value as object).every(isValid),
  );
}

function isFieldChange(value: unknown): boolean {
  if (!isPlainObject(value)) return false;
  const change = value as Record<string, unknown>;
  const keys = Object.keys(change).sort().join();
  return (
    keys === 'new,old' || (keys === 'added,removed' && Object.values(change).every(Array.isArray))
  );
}

const inexactFields = objectOf('"masked", "shortened" or "erased"', (why) =>
  ['masked', 'shortened', 'erased'].includes(why as string),
);

/** Further properties are ignored, so that a later sender may add some. */
const CHECKS: Record<Exclude<keyof DeliveredEntry, 'labels'>, Check> = {
  id: uuid,
  occurredAt: instant,
  transactionId: uuid,
  action: mustBeOneOf(ACTIONS),
  entityType: orNull(upTo(MAX_LENGTHS.entityType)),
  entityId: orNull(upTo(MAX_LENGTHS.entityId)),
  changes: objectOf('{ old, new } or { added, removed }', isFieldChange),
  actor: orNull(actor),
  impersonator: orNull(actor),
  tenantId: orNull(name),
  requestId: orNull(name),
  ipAddress: orNull(upTo(MAX_LENGTHS.ipAddress)),
  userAgent: orNull(upTo(MAX_LENGTHS.userAgent)),
  level: mustBeOneOf(LEVELS),
  group: orNull(upTo(MAX_LENGTHS.group)),
  title: upTo(MAX_LENGTHS.title),
  description: upTo(MAX_LENGTHS.description),
  context: mustBeObject,
  inexactFields: optional(inexactFields),
  // A sender that knows only format 1 has none of these.
  source: optional(mustBeOneOf(SOURCES)),
  entityLabel: optional(orNull(upTo(MAX_LENGTHS.entityLabel))),
  entityTable: optional(orNull(upTo(MAX_LENGTHS.entityTable))),
};

/** Parses a body into distinct entries. Errors do not quote it, as senders store the responses. */
export function recordsIn(body: Uint8Array): EntryRecord[] {
  const { entries } = Object(parse(body)) as { entries?: unknown };
  if (!Array.isArray(entries)) throw malformed('it must be { "entries": [...] }');

  const records = new Map<string, EntryRecord>();
  entries.forEach((entry: unknown, index) => {
    const record = recordOf(entry, `entries[${index}]`);
    if (!records.has(record.row.id)) records.set(record.row.id, record);
  });
  return [...records.values()];
}

function recordOf(value: unknown, path: string): EntryRecord {
  if (!isPlainObject(value)) throw malformed(`${path} must be an object`);
  for (const [property, isValid] of Object.entries(CHECKS)) {
    const expected = isValid((value as Record<string, unknown>)[property]);
    if (expected) throw malformed(`${path}.${property} must be ${expected}`);
  }
  const { id, transactionId, occurredAt, inexactFields = {}, ...others } = value as DeliveredEntry;
  if (
    Object.keys({ ...others.changes, ...inexactFields }).some((field) => /[\0\p{Cs}]/u.test(field))
  )
    throw malformed(`${path}.changes has a field whose name cannot be stored`);

  const ids = { id: id.toLowerCase(), transactionId: transactionId.toLowerCase() };
  try {
    return toRecord({ ...others, ...ids, occurredAt: new Date(occurredAt) }, inexactFields);
  } catch (error) {
    throw error instanceof RangeError ? malformed(`${path} is nested too deeply`) : error;
  }
}

function parse(body: Uint8Array): unknown {
  try {
    return JSON.parse(new TextDecoder('utf-8', { fatal: true }).decode(body));
  } catch {
    throw malformed('it is not JSON in UTF-8');
  }
}

function malformed(problem: string): BadRequestException {
  return new BadRequestException(`The body is malformed: ${problem}.`);
}
