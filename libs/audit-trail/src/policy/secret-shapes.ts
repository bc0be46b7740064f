import type { Json } from '../entry/json.js';
import { DEFAULT_MASK } from './auditable.decorator.js';

/**
 * A secret that is recognisable by its format. The pattern's first group is kept, and the rest of the
 * match is masked. To stay linear on long texts, a pattern has nothing that can fail after an
 * unbounded repetition: `confirms` rejects a match instead.
 */
interface SecretShape {
  pattern: RegExp;
  confirms?: (secret: string) => boolean;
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
const KEY_BEGIN_LINE = new RegExp(`^${KEY_BEGIN}\\s*$`);
const KEY_END_LINE = new RegExp(`^${KEY_END}`);

/** Every shape has one of these, and most names and titles have none. */
const MAY_HOLD_SHAPE = /[$.:={_%<-]|bearer|basic|LS0t/i;

const SHAPES: SecretShape[] = [
  {
    // A private key in PEM or SSH2 format. A truncated key is masked to the end of the text.
    pattern: new RegExp(`()${KEY_BEGIN}[^]*?(?:${KEY_END}|$)`, 'g'),
    confirms: (key) => /---- ?END /.test(key) || hasEncodedBytes(key),
  },
  {
    // PEM in base64, as Kubernetes and environment variables hold it.
    pattern: /()LS0tLS1CRUdJTi[\w+/=-]+(?:\r?\n[\w+/=-]{4,76}$){0,200}/gm,
    confirms: (encoded) => Buffer.from(encoded, 'base64').includes('PRIVATE KEY'),
  },
  // A PuTTY key file, whose private part follows this line.
  { pattern: /(\bPrivate-Lines: \d{1,4}\s)[^]+/g },
  {
    pattern: new RegExp(`()(?<![A-Za-z\\d])(?:${TOKEN_PREFIXES})[\\w-]+`, 'g'),
    confirms: (token) => token.length >= 24 && /[A-Z\d]/.test(token),
  },
  {
    // A password hash that names its scheme. It may be URL-encoded, or have its slashes escaped.
    pattern: new RegExp(
      `()(?:(?:\\$|%24)(?:${CRYPT_SCHEMES})(?:\\$|%24)|\\b(?:${NAMED_SCHEMES})(?:\\$|%24)|` +
        `\\{(?:${BRACED_SCHEMES})\\}|\\b(?:pbkdf2|scrypt)[\\w-]{0,16}:(?=sha|\\d))` +
        '[\\w$./+=,:%\\\\-]+',
      'g',
    ),
    confirms: hasEncodedBytes,
  },
  // A JWT, signed or encrypted. Its header is a JSON object in base64url.
  { pattern: /()e(?:y[JA]|w[ok0])[\w-]+(?:\.\.?[\w-]+){0,4}/g, confirms: isJwt },
  {
    pattern: /(\bBearer )[\w.~+/=-]+/gi,
    confirms: (token) => token.length >= 20 && /\d/.test(token),
  },
  {
    // The credentials in a header line, whatever their scheme.
    pattern: /(\bAuthorization: ?(?:Basic|Bearer|Token|ApiKey|Negotiate|NTLM) )[\w.~+/=-]+/gi,
  },
  {
    pattern: /(\bBasic )[A-Za-z\d+/=]+/g,
    confirms: (encoded) =>
      /^[\w.@-]{2,}:[ -~]{4,}$/.test(Buffer.from(encoded, 'base64').toString()),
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
    confirms: (value) => !/^(true|false|null|[|>~-]{1,2})$/i.test(value),
  },
  // An XML element.
  { pattern: new RegExp(`(<[\\w:.-]{0,40}(?:${LABELS})>)[^<]{1,4096}(?=</)`, 'gi') },
  {
    // JSON that is quoted in a message, or was cut off, and so cannot be parsed.
    pattern: new RegExp(`((?:${LABELS})": ?")(?:[^"\\\\]|\\\\.){1,4096}`, 'gi'),
  },
  {
    // The key under which a session is cached, such as session-cache:4f0c…
    pattern: /^([\w.:-]{0,60}(?:sess|token)[\w.-]{0,30}:)[\w-]{32,256}$/gi,
    confirms: (id) => /\d/.test(id),
  },
];

/** Masks each password hash, JWT, private key and labelled credential in a text. */
export function maskShapes(text: string): string {
  if (!MAY_HOLD_SHAPE.test(text)) return text;
  return SHAPES.reduce(
    (masked, { pattern, confirms }) =>
      masked.replace(pattern, (match, kept: string) =>
        confirms?.(match.slice(kept.length)) === false ? match : kept + DEFAULT_MASK,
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

/** Tells a salt or a digest from `$1$2` in a template, or from a list of prices. */
function hasEncodedBytes(text: string): boolean {
  return /[\w./+-]{16}/.test(text.replace(/-{4,5} ?BEGIN[A-Z\d ]*-{4,5}/, ''));
}

function isJwt(token: string): boolean {
  const [header = '', payload] = token.split('.');
  if (payload === undefined) return false;
  return payload.startsWith('eyJ') || Buffer.from(header, 'base64url').includes('"alg"');
}
