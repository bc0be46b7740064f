import { inspect, types } from 'node:util';
import { AuditTrailError } from '../errors/audit-trail.error.js';

/** Returns `undefined` for a valid value, and otherwise a description of what was expected. */
export type Check = (value: unknown) => string | undefined;

export function mustBe(expected: string, isValid: (value: unknown) => boolean): Check {
  return (value) => (isValid(value) ? undefined : expected);
}

export function passes(check: Check, value: unknown): boolean {
  return check(value) === undefined;
}

export const acceptAnything: Check = () => undefined;

export const mustBeBoolean = mustBe('true or false', (value) => typeof value === 'boolean');

export const mustBeFunction = mustBe('a function', (value) => typeof value === 'function');

export const mustBeDate = mustBe(
  'a valid Date between the years 1 and 9999',
  (value) => types.isDate(value) && value.getUTCFullYear() >= 1 && value.getUTCFullYear() <= 9999,
);

export function mustBeInteger(min: number, max: number): Check {
  return mustBe(
    `a whole number from ${min} to ${max}`,
    (value) => Number.isInteger(value) && Number(value) >= min && Number(value) <= max,
  );
}

/** Up to the longest time that a timer can wait. */
export function mustBeMilliseconds(min: number): Check {
  return mustBeInteger(min, 2 ** 31 - 1);
}

export function mustBeText(maxLength: number): Check {
  return mustBe(
    `a text of 1 to ${maxLength} characters`,
    (value) => typeof value === 'string' && value !== '' && value.length <= maxLength,
  );
}

export function mustBeOneOf(values: readonly string[]): Check {
  return mustBe(`one of ${values.join(', ')}`, (value) => values.includes(value as string));
}

export function mustBeArrayOf(item: Check): Check {
  return (value) => {
    if (!Array.isArray(value)) return 'an array';
    const expected = Array.from(value, item).find(Boolean);
    return expected && `an array in which each item is ${expected}`;
  };
}

/** Whether a value is an object and not an array. An instance of a class counts. */
export function isPlainObject(value: unknown): boolean {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

export const mustBeObject = mustBe('an object', isPlainObject);

/** Throws for an unknown or invalid option, and names it. An `undefined` option is skipped. */
export function checkOptions(owner: string, options: unknown, checks: Record<string, Check>): void {
  if (!isPlainObject(options)) {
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
  if (isPlainObject(value) && !types.isDate(value) && !types.isRegExp(value)) {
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

export const mustBeEntityTarget = mustBe(
  "an entity class, an EntitySchema or an entity's name",
  (value) => ['function', 'string'].includes(typeof value) || 'options' in Object(value),
);

export function hasMethod(value: unknown, name: string): boolean {
  return typeof (Object(value) as Record<string, unknown>)[name] === 'function';
}
