import { slugify } from 'transliteration';

/** Turns text into a piece of a URL. */
export abstract class Slugger {
  /** Words in lower case, joined by `-`. Empty if the text has none. */
  abstract slug(text: string): string;
}

/** Writes every script in Latin letters: "Привет мир" becomes `privet-mir`. */
export class TransliteratingSlugger extends Slugger {
  slug(text: string): string {
    return slugify(text.replace(/['’]/g, ''), { allowedChars: 'a-zA-Z0-9' });
  }
}
