import type * as ClassValidator from 'class-validator';
import { keywordIn } from '../../input/names.js';
import { trimmed, uuidIn } from '../../input/spellings.js';

export type Validator = typeof ClassValidator;

/** One value of a query or a body: how it is checked, and how OpenAPI describes it. */
export interface HttpParameter<T = unknown> {
  description: string;
  schema: object;
  /** Completes "must be …". */
  expected: string;
  isRequired?: true;
  /** Whether a query may give it more than once. */
  isList?: true;
  /** Returns undefined for an invalid value. */
  read(value: unknown, validator: Validator): T | undefined;
}

export type HttpParameters = Record<string, HttpParameter>;

export type ValuesOf<P extends HttpParameters> = {
  [Name in keyof P]: P[Name] extends HttpParameter<infer T>
    ? T | (P[Name] extends { isRequired: true } ? never : undefined)
    : never;
};

export function text(description: string, maxLength = 255): HttpParameter<string> {
  return {
    description,
    schema: { type: 'string', minLength: 1, maxLength },
    expected: `a text of 1 to ${maxLength} characters, without NUL`,
    read: (value, { length, notContains }) =>
      length(value, 1, maxLength) && notContains(value, '\0') ? (value as string) : undefined,
  };
}

export function choice<const T extends string>(
  description: string,
  values: readonly T[],
): HttpParameter<T> {
  return {
    description,
    schema: { type: 'string', enum: values },
    expected: `one of ${values.join(', ')}`,
    read: (value) => (typeof value === 'string' ? keywordIn(value, values) : undefined),
  };
}

export function uuid(description: string): HttpParameter<string> {
  return {
    description,
    schema: { type: 'string', format: 'uuid' },
    expected: 'a UUID',
    read: (value) => (typeof value === 'string' ? uuidIn(value) : undefined),
  };
}

/** `readTime()` reads it, once the clock is at hand. */
export function time(description: string): HttpParameter<string> {
  return text(`${description}: an ISO time with its zone, a day in UTC, or such as "30 days ago"`);
}

export function wholeNumber(description: string, maximum?: number): HttpParameter<number> {
  return {
    description,
    schema: { type: 'integer', minimum: 1, ...(maximum && { maximum }) },
    expected: maximum ? `a whole number from 1 to ${maximum}` : 'a whole number, 1 or more',
    read(value, { matches, max }) {
      const digits = typeof value === 'string' ? trimmed(value) : '';
      const isValid = matches(digits, /^[1-9]\d{0,14}$/) && (!maximum || max(+digits, maximum));
      return isValid ? +digits : undefined;
    },
  };
}

export function flag(description: string): HttpParameter<boolean> {
  return {
    description,
    schema: { type: 'boolean' },
    expected: 'true or false',
    read: (value, { isBoolean }) => (isBoolean(value) ? value : undefined),
  };
}

const MAX_DEPTH = 16;

export function object(description: string): HttpParameter<Record<string, unknown>> {
  return {
    description,
    schema: { type: 'object', additionalProperties: true },
    expected: `an object that is nested at most ${MAX_DEPTH} deep`,
    read: (value, { isObject }) =>
      isObject(value) && !isDeeperThan(MAX_DEPTH, value)
        ? (value as Record<string, unknown>)
        : undefined,
  };
}

function isDeeperThan(depth: number, value: unknown): boolean {
  if (typeof value !== 'object' || value === null) return false;
  return depth === 0 || Object.values(value).some((inner) => isDeeperThan(depth - 1, inner));
}

const MAX_ITEMS = 50;

export function list<T>(item: HttpParameter<T>): HttpParameter<T[]> {
  return {
    description: `${item.description}. Repeat it, or use commas, for any of several`,
    schema: { type: 'array', items: item.schema, maxItems: MAX_ITEMS },
    expected: `${item.expected} (up to ${MAX_ITEMS} times)`,
    isList: true,
    read(value, validator) {
      const items = [value]
        .flat()
        .flatMap((each) => (typeof each === 'string' ? each.split(',') : each))
        .map((each) => item.read(each, validator));
      const isValid = validator.arrayMaxSize(items, MAX_ITEMS) && !items.includes(undefined);
      return isValid ? (items as T[]) : undefined;
    },
  };
}

export function required<T>(parameter: HttpParameter<T>): HttpParameter<T> & { isRequired: true } {
  return { ...parameter, isRequired: true };
}
