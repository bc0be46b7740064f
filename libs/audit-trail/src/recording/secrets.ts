import type { Json } from '../entry/json.js';
import { DEFAULT_MASK, marksOf, type Mark } from './auditable.decorator.js';

const SECRET_ANYWHERE = /passw(or)?d|passphrase|apikey|privatekey|credential/;
const SECRET_WORD = /(secret|token)s?\d*$|^(pwd|authorization)$/;
/** `passwordChangedAt` and `tokenCount` are about a secret, and hold none. */
const HARMLESS_ENDING = /^(at|count)$/;
const MAX_DEPTH = 32;

/** How the properties of an object are treated, if it is an entity. */
type MarksOn = (value: object) => Mark[];

/** Knows secrets by their names. */
export class Secrets {
  private readonly names: Set<string>;
  private readonly patterns: RegExp[];

  constructor(sensitiveProperties: (string | RegExp)[]) {
    this.names = new Set(
      sensitiveProperties.flatMap((name) =>
        typeof name === 'string' ? wordsOf(name).join('') : [],
      ),
    );
    this.patterns = sensitiveProperties.filter((name) => name instanceof RegExp);
  }

  /** Whether the application has listed the name. Case, `_` and `-` make no difference. */
  isListed(name: string): boolean {
    return (
      this.names.has(wordsOf(name).join('')) ||
      this.patterns.some((pattern) => name.search(pattern) >= 0)
    );
  }

  isSecret(name: string): boolean {
    const words = wordsOf(name);
    const looksSecret =
      SECRET_ANYWHERE.test(words.join('')) || words.some((word) => SECRET_WORD.test(word));
    return (looksSecret && !HARMLESS_ENDING.test(words.at(-1) ?? '')) || this.isListed(name);
  }

  /** Masks secret keys at any depth. A value without any comes back as the same object. */
  mask(value: Json): Json {
    if (typeof value !== 'object' || value === null) return value;
    const entries = Object.entries(value);
    const isArray = Array.isArray(value);
    const masked = entries.map(([key, inner]): [string, Json] => [
      key,
      !isArray && inner !== null && this.isSecret(key) ? DEFAULT_MASK : this.mask(inner),
    ]);
    if (masked.every(([, inner], at) => inner === entries[at]?.[1])) return value;
    return isArray ? masked.map(([, inner]) => inner) : Object.fromEntries(masked);
  }

  /** Anything that an application puts in `context`, as masked JSON. It never throws on a cycle. */
  toJson(value: unknown, marksOn: MarksOn): Json {
    return this.convert(value, marksOn, [], []);
  }

  /** `inherited` holds what the enclosing entity says of this object, which is embedded in it. */
  private convert(value: unknown, marksOn: MarksOn, ancestors: unknown[], inherited: Mark[]): Json {
    if (typeof value === 'string' || typeof value === 'boolean') return value;
    if (typeof value === 'number' && Number.isFinite(value)) return value;
    if (typeof value === 'number' || typeof value === 'bigint') return String(value);
    if (typeof value !== 'object' || value === null) return null;
    if (ancestors.includes(value)) return '[circular]';
    if (ancestors.length >= MAX_DEPTH) return '[too deep]';
    if (value instanceof Uint8Array) return Buffer.from(value).toString('base64');
    if (value instanceof Error) return { name: value.name, message: value.message };

    const convert = (inner: unknown, marks: Mark[] = []) =>
      this.convert(inner, marksOn, [...ancestors, value], marks);
    const { toJSON } = value as { toJSON?: () => unknown };
    const plain = typeof toJSON === 'function' ? toJSON.call(value) : value;
    if (typeof plain !== 'object' || plain === null) return convert(plain);
    if (Array.isArray(plain) || plain instanceof Set)
      return Array.from(plain, (item) => convert(item));

    // An entity keeps the protection of its decorators and options here too.
    const marks = [...inherited, ...marksOn(value), ...marksOf(value.constructor)];
    const entries: [unknown, unknown][] = plain instanceof Map ? [...plain] : Object.entries(plain);
    return Object.fromEntries(
      entries.flatMap(([name, inner]) => {
        const key = String(name);
        const own = marks.filter(({ property }) => property === key);
        if (inner === undefined || own.some(({ decorator }) => decorator === 'AuditIgnore'))
          return [];
        const mask = own.at(-1)?.mask ?? (this.isSecret(key) ? DEFAULT_MASK : undefined);
        return [
          [key, mask !== undefined && inner !== null ? mask : convert(inner, within(key, marks))],
        ];
      }),
    );
  }
}

function within(key: string, marks: Mark[]): Mark[] {
  return marks
    .filter(({ property }) => property.startsWith(`${key}.`))
    .map((mark) => ({ ...mark, property: mark.property.slice(key.length + 1) }));
}

function wordsOf(name: string): string[] {
  return name
    .replace(/(\p{Ll}|\d)(?=\p{Lu})|(\p{Lu})(?=\p{Lu}\p{Ll})/gu, '$& ')
    .toLowerCase()
    .split(/[^\p{L}\d]+/u)
    .filter(Boolean);
}
