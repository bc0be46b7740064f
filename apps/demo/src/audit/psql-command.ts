import { isLoopback } from '../startup/loopback.js';
import type { Settings } from '../startup/settings.js';

/** A published listing, as the edits of drafts are not recorded. */
const RAISE_PRICE =
  'UPDATE listings SET "nightlyPrice" = COALESCE("nightlyPrice", 0) + 10 ' +
  'WHERE id = (SELECT min(id) FROM listings WHERE published)';

/** Anybody may see the command, so it has no password, and beyond loopback no address either. */
export function psqlCommand({ host, database }: Settings): string {
  const url = isLoopback(host) && 'url' in database ? database.url : undefined;
  const target = url ? quoted(withoutSecrets(url)) : '"$DATABASE_URL"';
  return `psql ${target} -c ${quoted(RAISE_PRICE)}`;
}

/** The query may hold a password too. */
function withoutSecrets(url: string): string {
  return Object.assign(new URL(url), { password: '', search: '', hash: '' }).href;
}

function quoted(word: string): string {
  return `'${word.replaceAll("'", `'\\''`)}'`;
}
