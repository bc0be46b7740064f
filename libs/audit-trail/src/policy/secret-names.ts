// The patterns here match a name's words, in lower case and joined by spaces: "smtp password".

/** These count wherever they stand in a name, also across its words. */
export const SECRET_ANYWHERE = 'password passwd passphrase apikey privatekey credential'.split(' ');
export const SECRET_WORD = /(secret|token)s?\d*$|^(pwd|authorization)$/;
/** `passwordChangedAt` and `tokenCount` are about a secret, and hold none. */
export const HARMLESS_ENDING = /^(at|count)$/;

/** Services whose "key" is an API key. */
const SERVICES =
  'stripe|open ?ai|anthropic|send ?grid|mail ?(gun|chimp|jet)|postmark|twilio|algolia|paypal|' +
  'adyen|braintree|mollie|razorpay|firebase|fcm|datadog|cloudflare|deepl';

export const SECRET_ENDING = endingIn(
  '\\w*(passw(or)?d|passphrase|secret|token|credential)|pwd|authorization|cookie|jwt',
  '(api|private|secret|signing|encryption|access|session|master|auth|hmac) ?key|key hash|hashed key',
  `(${SERVICES})( (live|test|server|admin))? key`,
  'salt|[th]?otp|([th]?otp|mfa|2 ?fa|two factor( auth(entication)?)?) (seed|key|code|ur[il])',
  '(recovery|backup|scratch|reset|verification|activation|login|one time) ?code|recovery key',
  '(smtp|mail|db|ftp|proxy|admin|user) ?(pass|pw)|^pass|^pw|passcode|mnemonic|seed phrase|cv[vc]2?',
);

const DOUBTFUL_ENDING = endingIn(
  'pin( code)?|seed|dsn|connection string|webhook url|security answer',
  '(auth|access|confirmation|security|invite|invitation) code|(licen[cs]e|app|client|ssh) key|^private|^bearer|cipher ?text',
);

/** Longer texts are not treated as names. */
export const MAX_NAME_LENGTH = 200;
const MAX_CACHED_NAMES = 10_000;

/** What a name says of the value that it stands for. */
export interface NameTraits {
  /** The words without separators, to compare names whatever their style. */
  letters: string;
  /** It holds a word such as `password` or `token`. */
  isSecret: boolean;
  /** It ends in what is usually a secret, such as `salt`, `otp` or `recoveryCodes`. */
  endsInSecret: boolean;
  /** It is a secret in some applications only, such as `pin`. */
  isDoubtful: boolean;
  /** The words, in lower case and joined by spaces. */
  words: string;
}

const cache = new Map<string, NameTraits>();

/** The same few names come with every write, so the results are cached. */
export function traitsOf(name: string): NameTraits {
  let traits = cache.get(name);
  if (traits) return traits;
  const words = wordsOf(name);
  const ending = words.join(' ').slice(-MAX_NAME_LENGTH);
  const letters = words.join('');
  const hasSecretWord =
    SECRET_ANYWHERE.some((secret) => letters.includes(secret)) ||
    words.some((word) => SECRET_WORD.test(word));
  traits = {
    letters,
    isSecret: hasSecretWord && !HARMLESS_ENDING.test(words.at(-1) ?? ''),
    endsInSecret: SECRET_ENDING.test(ending),
    isDoubtful: DOUBTFUL_ENDING.test(ending),
    words: ending,
  };
  if (cache.size >= MAX_CACHED_NAMES) cache.clear();
  if (canBeName(name)) cache.set(name, traits);
  return traits;
}

export function canBeName(value: unknown): value is string {
  return typeof value === 'string' && value.length <= MAX_NAME_LENGTH;
}

/** A number that is called salt is an amount of food. */
export function isAmountOfSalt(name: string, isNumber: boolean): boolean {
  return isNumber && traitsOf(name).letters.endsWith('salt');
}

export function wordsOf(name: string): string[] {
  return name
    .replace(/(\p{Ll}|\d)(?=\p{Lu})|(\p{Lu})(?=\p{Lu}\p{Ll})/gu, '$& ')
    .toLowerCase()
    .split(/[^\p{L}\d]+/u)
    .filter(Boolean);
}

/** Also matches the plural, and a suffix for the stored form: `otpHash`, `signingKeyPem`. */
function endingIn(...endings: string[]): RegExp {
  return new RegExp(`(^| )(${endings.join('|')})s?( (hash(es)?|digest|encrypted|hex|pem))?$`);
}
