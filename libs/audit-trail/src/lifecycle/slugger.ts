import { slugify, transliterate } from 'transliteration';

const SMALL_CAPITALS = 'ᴀʙᴄᴅᴇꜰɢʜɪᴊᴋʟᴍɴᴏᴘꞯʀꜱᴛᴜᴠᴡxʏᴢ';
const HALF_WIDTH_KANA = /[\uff66-\uff9f]+/g;

/** A regular expression can test for a script, but not name one. Unlisted scripts count as one. */
const SCRIPTS = (
  'Latin Cyrillic Greek Armenian Georgian Hebrew Arabic Ethiopic Devanagari Bengali Tamil Thai ' +
  'Han Hiragana Katakana Hangul'
)
  .split(' ')
  .map((name) => new RegExp(`\\p{Script=${name}}`, 'u'));

/** Leaves out the letters that scripts share, such as µ and the long vowel mark of kana. */
const LETTER = String.raw`(?![\p{Script=Common}\p{Lm}])\p{L}`;
const BETWEEN_LETTERS = new RegExp(String.raw`(?=(${LETTER}))(?<=(${LETTER})[\p{M}\p{Lm}]*)`, 'gu');

/** Turns text into a piece of a URL. */
export abstract class Slugger {
  /** Words in lower case, joined by `-`. Empty if the text has none. */
  abstract slug(text: string): string;
}

/** Writes every script in Latin letters: "Привет мир" becomes `privet-mir`. */
export class TransliteratingSlugger extends Slugger {
  slug(text: string): string {
    const plain = text
      .replace(HALF_WIDTH_KANA, (kana) => kana.normalize('NFKC'))
      .normalize('NFC')
      .replace(/['’ʼ＇]/g, '')
      .replace(/\P{ASCII}/gu, plainFormOf);
    return slugify(separateScripts(plain), { allowedChars: 'a-zA-Z0-9' });
  }
}

/** Transliteration drops what its table lacks: styled letters such as 𝐁 and ⓑ, and emoji. */
function plainFormOf(character: string): string {
  const position = SMALL_CAPITALS.indexOf(character);
  if (position >= 0) return String.fromCharCode('a'.charCodeAt(0) + position);
  if (transliterate(character)) return character;
  return character.normalize('NFKC').toLowerCase().replace(/\p{S}/gu, ' ');
}

/** A change of script starts a word, also in languages that write no spaces. */
function separateScripts(text: string): string {
  const scriptOf = (letter: string) => SCRIPTS.find((script) => script.test(letter));
  return text.replace(BETWEEN_LETTERS, (_, next: string, previous: string) =>
    scriptOf(next) === scriptOf(previous) ? '' : ' ',
  );
}
