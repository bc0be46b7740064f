import { DEFAULT_MASK } from './auditable.decorator.js';

/**
 * A secret that can be told by its looks. The pattern's first group is kept, and the rest of the
 * match is masked. To stay linear on long texts, a pattern has nothing that can fail after an
 * unbounded repetition: `confirms` rejects a match instead.
 */
interface SecretShape {
  pattern: RegExp;
  confirms?: (secret: string) => boolean;
}

const CRYPT_SCHEMES =
  '2[abxy]?|[1567yPHS]|gy|apr1|md5|sha1|argon2(?:id|i|d)?|(?:[bs]crypt|pbkdf2)[\\w-]{0,16}';
/** Django, Werkzeug and PostgreSQL put the scheme first. */
const NAMED_SCHEMES = '(?:pbkdf2|[bs]crypt|argon2)[\\w:-]{0,40}|sha1|md5|SCRAM-SHA-256';
/** LDAP and Spring put it in braces. */
const BRACED_SCHEMES = 'S?SHA\\d{0,3}|S?MD5|CRYPT|PBKDF2[\\w-]{0,16}|pbkdf2|[bs]crypt|argon2';

const LABELS = 'passw(?:or)?d|pwd|secret|token|(?:api|secret|access)[_-]?key';

const SHAPES: SecretShape[] = [
  {
    // A private key in PEM. One that was cut off is masked to the end of the text.
    pattern:
      /()-----BEGIN [A-Z\d ]{0,40}PRIVATE KEY(?: BLOCK)?-----[^]*?(?:-----END [A-Z\d ]{0,60}-----|$)/g,
    confirms: (key) => key.includes('-----END ') || hasEncodedBytes(key),
  },
  {
    // A password hash that names its scheme.
    pattern: new RegExp(
      `()(?:\\$(?:${CRYPT_SCHEMES})\\$|\\b(?:${NAMED_SCHEMES})\\$|\\{(?:${BRACED_SCHEMES})\\})` +
        '[\\w$./+=,:-]+',
      'g',
    ),
    confirms: hasEncodedBytes,
  },
  // A JWT, signed or encrypted. Its header is a JSON object in base64url.
  { pattern: /()e(?:y[JA]|wo)[\w-]+(?:\.\.?[\w-]+){0,4}/g, confirms: isJwt },
  {
    pattern: /(\bBearer )[\w.~+/=-]+/gi,
    confirms: (token) => token.length >= 20 && /\d/.test(token),
  },
  // The password in postgres://app:password@host.
  { pattern: /(:\/\/[^\s:/@"]{0,100}:)[^\s/@"]{1,200}(?=@)/g },
  {
    // A parameter of a URL or a connection string, or a line of an environment file.
    pattern: new RegExp(`((?:^|[?&;#])[\\w.-]{0,40}(?:${LABELS})=)[^\\s&;"'<>]+`, 'gim'),
  },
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
  // Every shape has one of these characters, and most names and titles have none.
  if (!/[$.:={-]|bearer/i.test(text)) return text;
  return SHAPES.reduce(
    (masked, { pattern, confirms }) =>
      masked.replace(pattern, (match, kept: string) =>
        confirms?.(match.slice(kept.length)) === false ? match : kept + DEFAULT_MASK,
      ),
    text,
  );
}

/** Tells a salt or a digest from `$1$2` in a template, or from a list of prices. */
function hasEncodedBytes(text: string): boolean {
  return /[\w./+-]{16}/.test(text.replace(/-----BEGIN[A-Z\d ]*-----/, ''));
}

function isJwt(token: string): boolean {
  const [header = '', payload] = token.split('.');
  if (payload === undefined) return false;
  return payload.startsWith('eyJ') || Buffer.from(header, 'base64url').includes('"alg"');
}
