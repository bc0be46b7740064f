import { Injectable } from '@nestjs/common';
import { Slugger } from 'nestjs-audit-trail';
import { slugify } from 'transliteration';

/** A URL names a listing by its id or its slug, so no slug may be all digits. */
@Injectable()
export class ListingSlugger extends Slugger {
  slug(text: string): string {
    const slug = slugify(text.replace(/['’]/g, ''), { allowedChars: 'a-zA-Z0-9' });
    return /^\d+$/.test(slug) ? `no-${slug}` : slug;
  }
}
