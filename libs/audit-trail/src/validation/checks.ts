import { inspect, types } from 'node:util';
import { AuditTrailError } from '../errors/audit-trail.error.js';

/** Returns `undefined` for a valid value, and otherwise a description of what was expected. */
export type Check = (value: unknown) => string | undefined;

export function check(expected: string, holds: (value: unknown) => boolean): Check {
  return (value) => (holds(value) ? undefined : expected);
}

export const anything: Check = () => undefined;

export const boolean = check('true or false', (value) => typeof value === 'boolean');

export const callback = check('a function', (value) => typeof value === 'function');

export const date = check(
  'a valid Date between the years 1 and 9999',
  (value) => types.isDate(value) && value.getUTCFullYear() >= 1 && value.getUTCFullYear() <= 9999,
);

export function wholeNumber(least: number, most: number): Check {
  return check(
    `a whole number from ${least} to ${most}`,
    (value) => Number.isInteger(value) && Number(value) >= least && Number(value) <= most,
  );
}

/** Up to the longest time that a timer can wait. */
export function milliseconds(least: number): Check {
  return wholeNumber(least, 2 ** 31 - 1);
}

export function text(maxLength: number): Check {
  return check(
    `a text of 1 to ${maxLength} characters`,
    (value) => typeof value === 'string' && value !== '' && value.length <= maxLength,
  );
}

export function oneOf(values: readonly string[]): Check {
  return check(`one of ${values.join(', ')}`, (value) => values.includes(value as string));
}

export function listOf(item: Check): Check {
  return (value) => {
    if (!Array.isArray(value)) return 'an array';
    const expected = Array.from(value, item).find(Boolean);
    return expected && `an array in which each item is ${expected}`;
  };
}

export const plainObject = check(
  'an object',
  (value) => typeof value === 'object' && value !== null && !Array.isArray(value),
);

/** Throws for an unknown or invalid option, and names it. An `undefined` option is skipped. */
export function checkOptions(owner: string, options: unknown, checks: Record<string, Check>): void {
  if (plainObject(options)) {
    throw new AuditTrailError(`${owner} takes an object of options, but got ${show(options)}.`);
  }
  for (const [name, value] of Object.entries(options as object)) {
    if (value === undefined) continue;
    if (!Object.hasOwn(checks, name)) {
      const known = Object.keys(checks).join(', ');
      throw new AuditTrailError(`${owner} has no option "${name}". Its options are ${known}.`);
    }
    const expected = checks[name]?.(value);
    if (expected) {
      throw new AuditTrailError(`${owner}: "${name}" must be ${expected}, but is ${show(value)}.`);
    }
  }
}

/** Formats a value for an error message. An object shows only its keys, as it may hold secrets. */
export function show(value: unknown): string {
  if (!plainObject(value) && !types.isDate(value) && !types.isRegExp(value)) {
    const object = value as { constructor?: { name: string }; options?: { name?: string } };
    const type = object.constructor?.name ?? 'Object';
    if (type === 'EntitySchema') return `the EntitySchema ${object.options?.name}`;
    return `${type} { ${Object.keys(object).slice(0, 10).join(', ')} }`;
  }
  return inspect(value, {
    depth: 0,
    breakLength: Infinity,
    maxStringLength: 60,
    maxArrayLength: 10,
  });
}

export const entityTarget = check(
  "an entity class, an EntitySchema or an entity's name",
  (value) => ['function', 'string'].includes(typeof value) || 'options' in Object(value),
);

export function hasMethod(value: unknown, name: string): boolean {
  return typeof (Object(value) as Record<string, unknown>)[name] === 'function';
}
