import type { Json } from '../entry/json.js';
import { DEFAULT_MASK } from './auditable.decorator.js';

/**
 * A secret that is recognisable by its format. The pattern begins with a group that is kept, and the
 * rest of the match is masked. To stay linear on long texts, a pattern has nothing that can fail
 * after an unbounded repetition: `needsOneOf` rejects a match instead.
 */
export interface SecretShape {
  pattern: RegExp;
  needsOneOf?: Evidence[];
}

/** A test of the part that would be masked. It is data, so that trigger capture can run it in SQL. */
export interface Evidence {
  /** The first match of this is removed before the test. */
  without?: RegExp;
  /** The text is decoded before the test. */
  isBase64?: boolean;
  matches: RegExp;
}

const CRYPT_SCHEMES =
  '2[abxy]?|[156789yAPHS]|s[012]|wp|gy|apr1|md5|sha1|argon2(?:id|i|d)?|(?:[bs]crypt|pbkdf2)[\\w-]{0,16}';
/** Django, Werkzeug and PostgreSQL put the scheme first. */
const NAMED_SCHEMES = '(?:pbkdf2|[bs]crypt|argon2)[\\w:-]{0,40}|sha\\d{1,3}|md5|SCRAM-SHA-256';
/** LDAP and Spring put it in braces. */
const BRACED_SCHEMES = 'S?SHA\\d{0,3}|S?MD5|CRYPT|PBKDF2[\\w-]{0,16}|pbkdf2|[bs]crypt|argon2';

const LABELS = 'passw(?:or)?d|pwd|secret|token|(?:api|secret|access)[_-]?key';

/** The prefixes that services give to their tokens, so that scanners can find them. */
const TOKEN_PREFIXES =
  '[sr]k_(?:live|test)_|whsec_|sk-(?:proj|ant)-|gh[opsur]_|github_pat_|glpat-|xox[abeprs]-|' +
  'shp(?:at|ss)_|AGE-SECRET-KEY-';

const KEY_BEGIN = '-{4,5} ?BEGIN [A-Z\\d ]{0,40}PRIVATE KEY(?: BLOCK)? ?-{4,5}';
const KEY_END = '-{4,5} ?END [A-Z\\d ]{0,60}-{4,5}';
export const KEY_BEGIN_LINE = new RegExp(`^${KEY_BEGIN}\\s*$`);
export const KEY_END_LINE = new RegExp(`^${KEY_END}`);

/** Every shape has one of these, and most names and titles have none. */
export const MAY_HOLD_SHAPE = /[$.:={_%<-]|bearer|basic|LS0t/i;

/** Tells a salt or a digest from `$1$2` in a template, or from a list of prices. */
const ENCODED_BYTES: Evidence = {
  without: /-{4,5} ?BEGIN[A-Z\d ]*-{4,5}/,
  matches: /[\w./+-]{16}/,
};

export const SHAPES: SecretShape[] = [
  {
    // A private key in PEM or SSH2 format. A truncated key is masked to the end of the text.
    pattern: new RegExp(`()${KEY_BEGIN}[^]*?(?:${KEY_END}|$)`, 'g'),
    needsOneOf: [{ matches: /---- ?END / }, ENCODED_BYTES],
  },
  {
    // PEM in base64, as Kubernetes and environment variables hold it.
    pattern: /()LS0tLS1CRUdJTi[\w+/=-]+(?:\r?\n[\w+/=-]{4,76}$){0,200}/gm,
    needsOneOf: [{ isBase64: true, matches: /PRIVATE KEY/ }],
  },
  // A PuTTY key file, whose private part follows this line.
  { pattern: /(\bPrivate-Lines: \d{1,4}\s)[^]+/g },
  {
    pattern: new RegExp(`()(?<![A-Za-z\\d])(?:${TOKEN_PREFIXES})[\\w-]+`, 'g'),
    needsOneOf: [{ matches: /^(?=.{24}).*[A-Z\d]/ }],
  },
  {
    // A password hash that names its scheme. It may be URL-encoded, or have its slashes escaped.
    pattern: new RegExp(
      `()(?:(?:\\$|%24)(?:${CRYPT_SCHEMES})(?:\\$|%24)|\\b(?:${NAMED_SCHEMES})(?:\\$|%24)|` +
        `\\{(?:${BRACED_SCHEMES})\\}|\\b(?:pbkdf2|scrypt)[\\w-]{0,16}:(?=sha|\\d))` +
        '[\\w$./+=,:%\\\\-]+',
      'g',
    ),
    needsOneOf: [ENCODED_BYTES],
  },
  {
    // A JWT, signed or encrypted. Its header is a JSON object in base64url, and ends at a dot.
    pattern: /()e(?:y[JA]|w[ok0])[\w-]+(?:\.\.?[\w-]+){0,4}/g,
    needsOneOf: [
      { matches: /^[^.]*\.eyJ/ },
      { without: /\..*|^[^.]*$/, isBase64: true, matches: /"alg"/ },
    ],
  },
  {
    pattern: /(\bBearer )[\w.~+/=-]+/gi,
    needsOneOf: [{ matches: /^(?=.{20}).*\d/ }],
  },
  {
    // The credentials in a header line, whatever their scheme.
    pattern: /(\bAuthorization: ?(?:Basic|Bearer|Token|ApiKey|Negotiate|NTLM) )[\w.~+/=-]+/gi,
  },
  {
    pattern: /(\bBasic )[A-Za-z\d+/=]+/g,
    needsOneOf: [{ isBase64: true, matches: /^[\w.@-]{2,}:[ -~]{4,}$/ }],
  },
  // The password in postgres://app:password@host.
  { pattern: /(:\/\/[^\s:/@"]{0,100}:)[^\s/@"]{1,200}(?=@)/g },
  {
    // A parameter of a URL or a connection string, or a line of an environment file.
    pattern: new RegExp(`((?:^|[?&;#])[\\w.-]{0,40}(?:${LABELS})=)[^\\s&;"'<>]+`, 'gim'),
  },
  {
    // A line of YAML, INI, a shell script or HTTP headers. Several unquoted words are a sentence.
    pattern: new RegExp(
      `(^[ \\t-]{0,40}(?:export )?[\\w.-]{0,40}(?:${LABELS})(?:: | ?= ?) {0,20})` +
        `(?:"[^"\\n]{1,4096}"|'[^'\\n]{1,4096}'|[^\\s&;"']{1,4096}(?=[ \\t]{0,20}(?:$| #)))`,
      'gim',
    ),
    needsOneOf: [{ matches: /^(?!(true|false|null|[|>~-]{1,2})$)/i }],
  },
  // An XML element.
  { pattern: new RegExp(`(<[\\w:.-]{0,40}(?:${LABELS})>)[^<]{1,4096}(?=</)`, 'gi') },
  {
    // JSON that is quoted in a message, or was cut off, and so cannot be parsed.
    pattern: new RegExp(`((?:${LABELS})": ?")(?:[^"\\\\]|\\\\.){1,4096}`, 'gi'),
  },
  {
    // The key under which a session is cached, such as session-cache:4f0c…
    pattern: /(^[\w.:-]{0,60}(?:sess|token)[\w.-]{0,30}:)[\w-]{32,256}$/gi,
    needsOneOf: [{ matches: /\d/ }],
  },
];

/** Masks each password hash, JWT, private key and labelled credential in a text. */
export function maskShapes(text: string): string {
  if (!MAY_HOLD_SHAPE.test(text)) return text;
  return SHAPES.reduce(
    (masked, { pattern, needsOneOf }) =>
      masked.replace(pattern, (match, kept: string) =>
        needsOneOf?.some((evidence) => shows(evidence, match.slice(kept.length))) === false
          ? match
          : kept + DEFAULT_MASK,
      ),
    text,
  );
}

/** Masks a private key that is stored as a list of its lines. */
export function maskKeyLines(items: Json[]): Json[] {
  let isInKey = false;
  return items.map((item) => {
    if (typeof item !== 'string') return item;
    const isKeyLine = isInKey || KEY_BEGIN_LINE.test(item);
    isInKey = isKeyLine && !KEY_END_LINE.test(item);
    return isKeyLine ? DEFAULT_MASK : item;
  });
}

function shows({ without, isBase64, matches }: Evidence, secret: string): boolean {
  const rest = without ? secret.replace(without, '') : secret;
  return matches.test(isBase64 ? Buffer.from(rest, 'base64').toString('latin1') : rest);
}
