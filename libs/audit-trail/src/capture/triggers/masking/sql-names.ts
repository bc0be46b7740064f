import { AuditTrailError } from '../../../errors/audit-trail.error.js';
import {
  HARMLESS_ENDING,
  MAX_NAME_LENGTH,
  SECRET_ANYWHERE,
  SECRET_ENDING,
  SECRET_WORD,
} from '../../../policy/secret-names.js';
import {
  ANY_KEY,
  EVERYDAY_ENDING,
  FLAG_MEMBER,
  ORDINARY_KEY,
  PROSE,
  QUALIFIER,
} from '../../../policy/secret-pairs.js';
import { JWK_TYPE, type Secrets } from '../../../policy/secrets.js';
import { cluesTo, cluesToWords, searchFor, SEPARATORS } from './clues.js';
import { UnsupportedPattern } from './pattern-tree.js';
import type { NameOf, SqlFunction } from './sql-function.js';
import { literal, sqlPattern } from './sql-patterns.js';

// PostgreSQL knows letters only by the locale, and Node's tables grow with each version. These are
// fixed: Latin, Greek and Cyrillic with their case; then Hebrew, Arabic, Japanese, Chinese and Korean.
// Any other character parts words, so more names count as secret ones.
const CASED = /[A-Za-z\u00aa-\u017f\u0386-\u03ce\u0400-\u045f]/;
const OTHER_LETTERS =
  '\u0180-\u02af\u1e00-\u1eff\u05d0-\u05ea\u0620-\u064a\u3041-\u3096\u30a1-\u30fa\u30fc\u4e00-\u9fff\uac00-\ud7a3';
/** In lower case, this is an `i` and a mark that parts words. */
const DOTTED_I = '\u0130';
const NOT_ASCII = /[^\0-\x7f]/;

/** The SQL twins of `traitsOf()`, `isSecretPairName()` and `Secrets.isListed()`. */
export class SqlNames {
  /** A name that says anything about a secret holds one of these, or passes `spellsSecret()`. */
  readonly clues: string[];
  private readonly listedNames: string[];
  private readonly listedPatterns: string[];
  private readonly listsBeyondAscii: boolean;

  constructor(
    { names, patterns }: Secrets,
    private readonly nameOf: NameOf,
  ) {
    this.listedNames = [...names];
    this.listedPatterns = patterns.map(translateListed);
    this.listsBeyondAscii = [...names, ...patterns.map(({ source }) => source)].some(
      (text) => NOT_ASCII.test(text) || /\\(u|x[89a-f])/i.test(text),
    );
    this.clues = [
      ...[SECRET_WORD, SECRET_ENDING, ANY_KEY, FLAG_MEMBER].flatMap(cluesToWords),
      ...patterns.flatMap(cluesTo),
      JWK_TYPE,
    ];
  }

  functions(): SqlFunction[] {
    return [this.wordsOf(), this.namesSecret()];
  }

  /** A quick test that every name passes which is listed or says anything about a secret. */
  mayMatter(name: string): string {
    return `(${searchFor(this.clues)(name)} OR ${this.spellsSecret(name)})`;
  }

  /** Finds the names that count whatever stands between their letters, also as escapes of JSON. */
  spellsSecret(text: string): string {
    const spellings = [...SECRET_ANYWHERE, ...this.listedNames]
      .filter((letters) => !NOT_ASCII.test(letters))
      .map((letters) => [...letters].join(SEPARATORS).replaceAll('i', '[i\\u0130]'));
    if (this.listsBeyondAscii) spellings.push('[^\\u0001-\\u007f]');
    return `lower(${text}) ~ ${literal(spellings.join('|'))}`;
  }

  isListed(name: string, words: string): string {
    const tests = this.listedPatterns.map((pattern) => `${name} ~ ${pattern}`);
    const letters = `replace(${words}, ' ', '')`;
    const inAscii = this.listedNames.filter((each) => !NOT_ASCII.test(each)).map(literal);
    if (inAscii.length > 0) tests.push(`${letters} IN (${inAscii.join(', ')})`);
    const others = this.listedNames.filter((each) => NOT_ASCII.test(each)).map(inAnyCase);
    tests.push(...others.map((pattern) => `${letters} ~ ${sqlPattern(pattern)}`));
    // A pattern names characters by their codes in Unicode, which another encoding does not use.
    if (this.listsBeyondAscii)
      tests.push(`getdatabaseencoding() <> 'UTF8' AND ${name} ~ ${sqlPattern(NOT_ASCII)}`);
    return `(${tests.join(' OR ') || 'false'})`;
  }

  isSecret(words: string): string {
    const anywhere = SECRET_ANYWHERE.map((letters) => literal(`%${letters}%`)).join(', ');
    const anyWord = sqlPattern(new RegExp(SECRET_WORD, 'm'));
    return `((replace(${words}, ' ', '') LIKE ANY (ARRAY[${anywhere}])
      OR replace(${words}, ' ', chr(10)) ~ ${anyWord})
      AND reverse(split_part(reverse(${words}), ' ', 1)) !~ ${sqlPattern(HARMLESS_ENDING)})`;
  }

  endsInSecret(words: string): string {
    return `right(${words}, ${MAX_NAME_LENGTH}) ~ ${sqlPattern(SECRET_ENDING)}`;
  }

  /** The words of a name, joined by spaces. Only ASCII is put in lower case. */
  private wordsOf(): SqlFunction {
    const [upper, lower, letter] = [/\p{Lu}/u, /\p{Ll}/u, /\p{L}/u].map(casedLettersOf);
    const listed = inBothCases(this.listedNames.join(''));
    const wordEnd = new RegExp(`[${lower}\\d](?=[${upper}])|[${upper}](?=[${upper}][${lower}])`);
    const separator = new RegExp(`[^${letter}${OTHER_LETTERS}${listed}\\d]+`);
    return {
      name: 'words_of',
      parameters: 'label text',
      returns: 'text',
      body: `
BEGIN
  IF label <> lower(label) OR label ~ ${sqlPattern(NOT_ASCII)} THEN
    label := lower(regexp_replace(label, ${sqlPattern(wordEnd)}, ${literal('\\& ')}, 'g'));
    label := regexp_replace(label, ${sqlPattern(new RegExp(DOTTED_I))}, 'i ', 'g');
  END IF;
  RETURN btrim(regexp_replace(label, ${sqlPattern(separator)}, ' ', 'g'));
END`,
    };
  }

  /** `how` is `flag`, a `ValueKind` or `none`. With `+1` after it, the number 1 counts too. */
  private namesSecret(): SqlFunction {
    const wordsOf = this.nameOf('words_of');
    const isProse = `words ~ ${sqlPattern(PROSE)}`;
    return {
      name: 'names_secret',
      parameters: 'cell text, how text',
      returns: 'boolean',
      body: `
DECLARE
  label text COLLATE "C" := cell;
  test text COLLATE "C" := how;
  kind text COLLATE "C" := split_part(test, '+', 1);
  words text COLLATE "C";
  is_identifier boolean := strpos(label, ' ') = 0;
  ends_in_secret boolean;
BEGIN
  IF label IS NULL THEN RETURN false; END IF;
  IF kind = 'flag' THEN RETURN label NOT IN ('0', 'false'); END IF;
  IF label = '1' AND test <> kind THEN RETURN true; END IF;
  IF kind = 'none' OR length(label) > ${MAX_NAME_LENGTH} OR NOT ${this.mayMatter('label')} THEN
    RETURN false;
  END IF;

  words := ${wordsOf}(label);
  IF ${this.isListed('label', 'words')} THEN RETURN true; END IF;
  ends_in_secret := ${this.endsInSecret('words')};
  IF kind <> 'value' THEN
    RETURN ends_in_secret AND NOT ${isProse}
      AND (kind = 'content' OR is_identifier AND strpos(words, ' ') > 0);
  ELSIF ends_in_secret THEN
    RETURN true;
  ELSIF is_identifier THEN
    RETURN ${this.isSecret('words')}
      OR words ~ ${sqlPattern(ANY_KEY)} AND words !~ ${sqlPattern(ORDINARY_KEY)};
  END IF;
  words := ${wordsOf}(regexp_replace(label, ${sqlPattern(QUALIFIER)}, ''));
  RETURN ${this.endsInSecret('words')}
    AND NOT ${isProse} AND words !~ ${sqlPattern(EVERYDAY_ENDING)};
EXCEPTION WHEN invalid_regular_expression THEN
  -- A listed pattern is too complex for this server. The write must not fail.
  RETURN true;
END`,
    };
  }
}

function translateListed(pattern: RegExp): string {
  try {
    return sqlPattern(pattern);
  } catch (error) {
    if (!(error instanceof UnsupportedPattern)) throw error;
    throw new AuditTrailError(
      `Trigger capture masks values in PostgreSQL, which cannot run ${String(pattern)} of ` +
        `"sensitiveProperties" with the same meaning: it has ${error.message}. ` +
        'Write the pattern without that, or list the names as strings.',
    );
  }
}

function casedLettersOf(category: RegExp): string {
  return Array.from({ length: 0x460 }, (_, code) => String.fromCharCode(code))
    .filter((character) => CASED.test(character) && category.test(character))
    .join('');
}

function inAnyCase(letters: string): RegExp {
  const classes = [...letters].map(inBothCases).filter(Boolean);
  return new RegExp(`^${classes.map((cases) => `[${cases}]`).join('')}$`);
}

/** The inside of a class. A letter beyond U+FFFF is left out, and so parts words. */
function inBothCases(letters: string): string {
  const cases = [...letters].flatMap((letter) => [letter, letter.toUpperCase()]);
  return cases.filter((letter) => letter.length === 1).join('');
}
