import { isBranch, rewrite, type JsonObject } from '../entry/json-tree.js';
import { parseExactJson, type Json } from '../entry/json.js';
import { DEFAULT_MASK, marksOf, type Mark } from './auditable.decorator.js';
import { canBeName, isAmountOfSalt, MAX_NAME_LENGTH, traitsOf } from './secret-names.js';
import {
  isFlagMember,
  isNameMember,
  isSecretPairName,
  valueKindAt,
  valueKindOf,
} from './secret-pairs.js';
import { maskKeyLines, maskShapes } from './secret-shapes.js';
import { textOf } from '../entry/shorten.js';

const MAX_DEPTH = 32;
/** How deeply JSON may be nested as text within JSON. Each layer costs a parse, so deeper text is masked. */
export const MAX_TEXT_LAYERS = 8;
/** Hashes and keys are short, and a longer binary value is a file. */
export const MAX_SEARCHED_BASE64 = 2 ** 15;

export const STARTS_LIKE_JSON = /^\s*(\{\s*"|\[\s*["[{\dtfn-]|"[[{])/;
export const INSTANT = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?(Z|[+-]\d\d:\d\d)$/;
export const HEADER_OR_FLAG = /^(--|x-|(proxy-)?authorization$|(set-)?cookie$)/i;
/** The member that every JSON Web Key has. */
export const JWK_TYPE = 'kty';
/** The members of a JSON Web Key that make it a private one. */
export const PRIVATE_IN_JWK = /^(d|p|q|dp|dq|qi|k)$/;

/**
 * A trigger appends this white space to a text that it has masked, where masking it again would give
 * another result: to JSON, which is then written anew, and to `?token=****`, which is then too long
 * to pass for a name. `maskText()` removes it.
 */
export const MASKED_BY_TRIGGER = `${' '.repeat(MAX_NAME_LENGTH)}\r\t`;

/** The ignored and masked properties of an object, if it is an entity. */
type MarksOn = (value: object) => Mark[];

/**
 * Finds secrets in values: by their names, by the names beside them, and by their shapes.
 * `capture/triggers/masking` does the same in SQL. It follows a changed pattern by itself, but a new
 * rule has to be written there too.
 */
export class Secrets {
  /** The letters of each name that the application has listed. */
  readonly names: ReadonlySet<string>;
  readonly patterns: readonly RegExp[];

  constructor(sensitiveProperties: (string | RegExp)[]) {
    this.names = new Set(
      sensitiveProperties.flatMap((name) =>
        typeof name === 'string' ? traitsOf(name).letters : [],
      ),
    );
    this.patterns = sensitiveProperties.filter((name) => name instanceof RegExp);
  }

  /** Whether the application has listed the name. Case, `_` and `-` make no difference. */
  isListed(name: string): boolean {
    return (
      this.names.has(traitsOf(name).letters) ||
      this.patterns.some((pattern) => name.search(pattern) >= 0)
    );
  }

  /**
   * Whether one member of a pair says that the member at `valuePath` holds a secret: by a name such as
   * `smtpPassword`, or by being the `true` of a flag such as `isSecret`.
   */
  namesSecret(name: unknown, valuePath = 'value'): boolean {
    if (!canBeName(name)) return name === true || name === 1;
    return isSecretPairName(name, valueKindAt(valuePath)) || this.isListed(name);
  }

  /** Masks every secret at any depth. A value without any comes back as the same object. */
  mask(value: Json, textLayers = 0): Json {
    const maskOne = (each: Json): Json => {
      if (typeof each === 'string') return this.maskText(each, textLayers);
      if (!isBranch(each)) return each;
      return Array.isArray(each) ? this.maskItems(each) : this.maskMembers(each);
    };
    return isBranch(value) ? rewrite(value, maskOne) : maskOne(value);
  }

  /** Masks only what stands under a key such as `password`, or under a listed one. */
  maskKeys(value: Json): Json {
    if (!isBranch(value)) return value;
    return rewrite(value, (each) =>
      isBranch(each) && !Array.isArray(each)
        ? withMasks(each, (key, member) => this.isUnderSecretKey(key, member))
        : each,
    );
  }

  /** Masks the secrets within a text, which may be JSON. */
  maskText(text: string, textLayers = 0): string {
    const json = STARTS_LIKE_JSON.test(text) ? parsed(text) : undefined;
    const isMarked = text.endsWith(MASKED_BY_TRIGGER);
    if (json === undefined)
      return maskShapes(isMarked ? text.slice(0, -MASKED_BY_TRIGGER.length) : text);
    if (textLayers >= MAX_TEXT_LAYERS) return DEFAULT_MASK;
    const masked = this.mask(json, textLayers + 1);
    return masked === json && !isMarked ? text : textOf(masked);
  }

  /** Masks bytes, given in base64, as a whole if they contain a secret as text. */
  maskBytes(base64: string): string {
    if (base64.length > MAX_SEARCHED_BASE64) return base64;
    const text = Buffer.from(base64, 'base64').toString('latin1');
    return this.maskText(text) === text ? base64 : DEFAULT_MASK;
  }

  /** Anything that an application puts in `context`, as masked JSON. It never throws on a cycle. */
  toJson(value: unknown, marksOn: MarksOn): Json {
    return this.convert(value, marksOn, [], []);
  }

  private isUnderSecretKey(key: string, value: Json): boolean {
    return this.isListed(key) || (traitsOf(key).isSecret && !isFlagOrInstant(value));
  }

  /** Masks the members of one object, and leaves what lies deeper. */
  private maskMembers(object: JsonObject): JsonObject {
    const keys = Object.keys(object);
    const masked = withMasks(object, (key, value) => {
      if (this.isUnderSecretKey(key, value)) return true;
      if (isFlagOrInstant(value)) return false;
      const { endsInSecret } = traitsOf(key);
      return (
        (endsInSecret && !isAmountOfSalt(key, typeof value === 'number')) ||
        this.isNamedSecret(object, key) ||
        (JWK_TYPE in object && PRIVATE_IN_JWK.test(key))
      );
    });
    if (keys.every((key) => maskShapes(key) === key)) return masked;
    return Object.fromEntries(
      Object.entries(masked).map(([key, value]) => [maskShapes(key), value]),
    );
  }

  /** Whether another member of an object says that this member holds a secret. */
  private isNamedSecret(object: JsonObject, key: string): boolean {
    const kind = valueKindOf(key);
    if (!kind) return false;
    return Object.entries(object).some(([other, name]) =>
      typeof name === 'string'
        ? other !== key && isNameMember(other, kind) && this.namesSecret(name, key)
        : name === true && isFlagMember(other) && kind === 'value',
    );
  }

  /** Masks the values of `[[name, value], …]`, and of `[name, value, …]`. */
  private maskItems(items: Json[]): Json[] {
    const masked = maskKeyLines(items).map((item, at, lines) => {
      if (!Array.isArray(item))
        return this.followsSecretName(lines[at - 1], item) ? DEFAULT_MASK : item;
      const [name = null, value = null] = item;
      const isMaskable = value !== null && value !== DEFAULT_MASK && !isFlagOrInstant(value);
      return item.length === 2 && isMaskable && canBeName(name) && this.namesSecret(name)
        ? [name, DEFAULT_MASK]
        : item;
    });
    return masked.some((item, at) => item !== items[at]) ? masked : items;
  }

  /** A flat list may be one of names alone, such as `['password', 'email']`, so a secret name is not proof enough. */
  private followsSecretName(previous: Json | undefined, item: Json): boolean {
    if (typeof item !== 'string' || !canBeName(previous)) return false;
    return (
      (HEADER_OR_FLAG.test(previous) || /\d/.test(item)) && this.namesSecret(previous, 'content')
    );
  }

  /** `inherited` holds what the enclosing entity says of this object, which is embedded in it. */
  private convert(value: unknown, marksOn: MarksOn, ancestors: unknown[], inherited: Mark[]): Json {
    if (typeof value === 'string') return this.maskText(value);
    if (typeof value === 'boolean') return value;
    if (typeof value === 'number' && Number.isFinite(value)) return value;
    if (typeof value === 'number' || typeof value === 'bigint') return String(value);
    if (typeof value !== 'object' || value === null) return null;
    if (ancestors.includes(value)) return '[circular]';
    if (ancestors.length >= MAX_DEPTH) return '[too deep]';
    if (value instanceof Uint8Array) return this.maskBytes(Buffer.from(value).toString('base64'));
    if (value instanceof Error)
      return { name: value.name, message: this.maskText(String(value.message)) };

    const convert = (inner: unknown, marks: Mark[] = []) =>
      this.convert(inner, marksOn, [...ancestors, value], marks);
    const { toJSON } = value as { toJSON?: () => unknown };
    const plain = typeof toJSON === 'function' ? toJSON.call(value) : value;
    if (typeof plain !== 'object' || plain === null) return convert(plain);
    if (Array.isArray(plain) || plain instanceof Set)
      return this.maskItems(Array.from(plain, (item) => convert(item)));

    // An entity keeps the protection of its decorators and options here too.
    const marks = [...inherited, ...marksOn(value), ...marksOf(value.constructor)];
    const entries: [unknown, unknown][] = plain instanceof Map ? [...plain] : Object.entries(plain);
    const marked: JsonObject = {};
    const members = entries.flatMap(([name, inner]): [string, Json][] => {
      const key = String(name);
      const own = marks.filter(({ property }) => property === key);
      if (inner === undefined || own.some(({ decorator }) => decorator === 'AuditIgnore'))
        return [];
      const mask = inner === null ? undefined : own.at(-1)?.mask;
      if (mask) marked[key] = mask;
      // An object under a secret key, such as a client with its connections, is not even read.
      const isUnread =
        typeof inner === 'object' && !(inner instanceof Date) && this.isUnderSecretKey(key, {});
      return [
        [key, mask ?? (isUnread && inner ? DEFAULT_MASK : convert(inner, within(key, marks)))],
      ];
    });
    return { ...this.maskMembers(Object.fromEntries(members)), ...marked };
  }
}

/** The same object if none of its members is a secret. Null stays null. */
function withMasks(
  object: JsonObject,
  isSecret: (key: string, value: Json) => boolean,
): JsonObject {
  const masks = Object.entries(object)
    .filter(([key, value]) => value !== null && value !== DEFAULT_MASK && isSecret(key, value))
    .map(([key]): [string, Json] => [key, DEFAULT_MASK]);
  return masks.length > 0 ? { ...object, ...Object.fromEntries(masks) } : object;
}

/** `hasPassword: true` and a token's expiry are about a secret, and hold none. */
function isFlagOrInstant(value: Json): boolean {
  return typeof value === 'boolean' || (typeof value === 'string' && INSTANT.test(value));
}

function parsed(text: string): Json | undefined {
  try {
    return parseExactJson(text);
  } catch {
    return undefined;
  }
}

function within(key: string, marks: Mark[]): Mark[] {
  return marks
    .filter(({ property }) => property.startsWith(`${key}.`))
    .map((mark) => ({ ...mark, property: mark.property.slice(key.length + 1) }));
}
