import { traitsOf } from './secret-names.js';

// In a pair, one member says what another holds: `{ key: 'smtpPassword', value: '…' }`. The members
// are the keys of a JSON object or the columns of a row.

export const NAME_MEMBER =
  /(^| )(name|key|setting|option|param(eter)?|property|attribute|field|header|variable|label|code|type|kind|path|slug|identifier)$|^(id|k)$/;
/** Names only a member of the kind `value`. */
export const TITLE_MEMBER = /^title$/;
export const FLAG_MEMBER = /^(is )?(secret|sensitive|encrypted|masked|secured?|password)$/;

/**
 * What a member usually holds. The less often that is a setting, the clearer the name beside it has
 * to be: `content` and `text` also hold articles and mail templates.
 */
export type ValueKind = 'value' | 'content' | 'text';

export const VALUE_MEMBERS: [ValueKind, RegExp][] = [
  [
    'value',
    /(^| )(values?|val)( (te?xt|str(ing)?|(var)?char|long|jsonb?|blob|bytes|bin(ary)?|data|raw|plain|enc(rypted)?|hash))?$|^v$/,
  ],
  ['content', /^(data|content|payload)$/],
  ['text', /^(text|body|jsonb?|blob|string|raw|default|setting|config(uration)?)$/],
];

export const ANY_KEY = / key$/;
/** Keys that identify or sort something, or that are public. Any other key of a setting is a credential. */
export const ORDINARY_KEY = new RegExp(
  '(^|(^| )(sort(ing)?|order|group(ing)?|primary|foreign|unique|natural|composite|partition|' +
    'shard(ing)?|range|index|row|column|lookup|search|filter|cache|routing|idempotency|dedupe?|' +
    'public|publishable|site|object|s3|storage|file|image|icon|asset|translation|i18n|locale|' +
    'language|message|label|template|theme|layout|menu|page|feature|flag|project|issue|tenant|' +
    'category|product|meta|setting|config|field|default|hot|short ?cut|modifier|music(al)?) )key$',
);
/** What follows the secret in a label: "SMTP password (production)", "GitHub token for CI". */
export const QUALIFIER = / ?[([:,].*| (-|–|for|in|at|on|to) .*|(?<= \S+) of .*/i;
/** The title or slug of an article or a template: "How to choose a password", "reset-password". */
export const PROSE =
  /(^| )(an?|the|your|my|how|why) |(reset|forgot(ten)?|lost|change|update) password$/;
/** "Sea salt, coarse" and "Day pass for two" are products. */
export const EVERYDAY_ENDING = /(salt|cookie|pass)s?$/;

/** Whether a member can say what a member of this kind holds. */
export function isNameMember(member: string, kind: ValueKind): boolean {
  const { words } = traitsOf(member);
  return NAME_MEMBER.test(words) || (kind === 'value' && TITLE_MEMBER.test(words));
}

/** Whether a boolean member, such as `isSecret`, marks the value beside it. */
export function isFlagMember(member: string): boolean {
  return FLAG_MEMBER.test(traitsOf(member).words);
}

export function valueKindOf(member: string): ValueKind | undefined {
  const { words } = traitsOf(member);
  return VALUE_MEMBERS.find(([, pattern]) => pattern.test(words))?.[0];
}

/** For the path of a property that is known to be the value of a pair, such as `smtp.data`. */
export function valueKindAt(path: string): ValueKind {
  const kinds = path.split('.').map(valueKindOf);
  return kinds.includes('value') ? 'value' : (kinds.at(-1) ?? 'value');
}

/** Whether the name in a pair, such as `smtpPassword`, says that its value is a secret. */
export function isSecretPairName(name: string, kind: ValueKind): boolean {
  const { words, isSecret, endsInSecret } = traitsOf(name);
  const isIdentifier = !name.includes(' ');
  if (kind === 'content') return endsInSecret && !PROSE.test(words);
  if (kind === 'text')
    return endsInSecret && isIdentifier && words.includes(' ') && !PROSE.test(words);
  if (endsInSecret) return true;
  if (isIdentifier) return isSecret || (ANY_KEY.test(words) && !ORDINARY_KEY.test(words));
  // A secret word elsewhere in a label proves nothing: "Secret Garden" is a title.
  const head = traitsOf(name.replace(QUALIFIER, ''));
  return head.endsInSecret && !PROSE.test(head.words) && !EVERYDAY_ENDING.test(head.words);
}
