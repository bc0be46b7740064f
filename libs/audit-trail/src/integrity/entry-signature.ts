import { AuditTrailError } from '../errors/audit-trail.error.js';
import { digestOf } from '../store/digest.js';
import {
  BLANKS,
  isErased,
  saltsOf,
  type EntryRow,
  type Part,
} from '../store/entry-record.js';
import { isLabelErased, matchesFormat2Digest, withoutLabel } from '../store/format-2.js';
import { ERASED, ERASED_UNSIGNED } from '../store/salts.js';
import type { Keyring } from './keyring.js';

/** What can be wrong with an entry, taken by itself. */
export type Flaw = 'unsigned' | 'invalid' | 'unknown_key' | 'false_erasure';

/** The order is part of format 1, as is that of the columns in `BLANKS`. */
const FACTS = [
  'id',
  'format',
  'occurred_at',
  'transaction_id',
  'action',
  'entity_type',
  'entity_id',
  'changed_fields',
  'inexact_fields',
  'actor_id',
  'actor_type',
  'impersonator_id',
  'impersonator_type',
  'tenant_id',
  'request_id',
  'level',
  'group_name',
  'key_id',
] as const;

const PARTS: Part[] = ['changes', 'details'];
const COLUMNS = {
  changes: Object.keys(BLANKS.changes),
  details: Object.keys(BLANKS.details),
} as Record<Part, (keyof EntryRow)[]>;

export function sign(row: EntryRow, keyring: Keyring): void {
  row.key_id = keyring.activeKey;
  row.signature = keyring.sign(messageOf(row));
}

/** An entry's flaw, if it has one, and a digest of all that it says. Erasure changes neither. */
export function inspect(row: EntryRow, keyring: Keyring): { digest: string; flaw?: Flaw } {
  if (holdsBytes(row) || !matchesFormat2Digest(row)) return { digest: '', flaw: 'invalid' };
  // The label is erased with the changes, so the signature of that erasure covers both.
  if (isLabelErased(row) && !isErased(row, 'changes')) return { digest: '', flaw: 'false_erasure' };
  const message = messageOf(row);
  const { key_id: keyId, signature } = row;
  const verdict =
    signature === null
      ? 'unsigned'
      : keyId === null
        ? 'invalid'
        : keyring.check(keyId, message, signature);
  const isSound = verdict === 'valid' || verdict === 'unsigned';
  const flaw =
    (isSound ? erasureFlawOf(row, keyring) : undefined) ??
    (verdict === 'valid' ? undefined : verdict);
  return { digest: digestOf(message), flaw };
}

/**
 * The row without the personal values of these parts. Each part's salt gives way to the digest that
 * was signed, from which the values cannot be guessed, and the erasure gets a signature of its own.
 */
export function erased(row: EntryRow, parts: Part[], keyring: Keyring | undefined): EntryRow {
  const flaw = keyring && erasureFlawOf(row, keyring);
  if (flaw === 'unknown_key') {
    throw new AuditTrailError(
      `Entry ${row.id} was partly erased with a key that is not configured. Add it to "keys".`,
    );
  }
  const salts = saltsOf(row);
  const next = { ...(parts.includes('changes') ? withoutLabel(row) : row) };
  for (const part of parts) {
    if (isErased(row, part)) continue;
    salts[part] = keyring ? ERASED + digestOfPart(row, part) : ERASED_UNSIGNED;
    Object.assign(next, BLANKS[part]);
  }
  next.salts = `${salts.changes}.${salts.details}`;
  // What was blanked by hand must not gain a signature from this erasure.
  next.erasure =
    keyring && !flaw ? `${keyring.activeKey}:${keyring.sign(erasureMessageOf(next))}` : null;
  return next;
}

/** SQLite lets a text cell become a blob, which reads the same but which no filter finds. */
export function holdsBytes(row: object): boolean {
  return Object.values(row).some((cell) => Buffer.isBuffer(cell));
}

function messageOf(row: EntryRow): string {
  const message: (string | null)[] = ['entry'];
  for (const name of FACTS) message.push(row[name] === null ? null : String(row[name]));
  for (const part of PARTS) message.push(digestOfPart(row, part));
  return JSON.stringify(message);
}

function digestOfPart(row: EntryRow, part: Part): string {
  const salt = saltsOf(row)[part];
  if (salt.startsWith(ERASED)) return salt.slice(ERASED.length);
  return digestOf(JSON.stringify([salt, ...COLUMNS[part].map((name) => row[name])]));
}

function erasureFlawOf(row: EntryRow, keyring: Keyring): Flaw | undefined {
  const salts = saltsOf(row);
  const gone = PARTS.filter((part) => salts[part].startsWith(ERASED));
  if (gone.length === 0 && row.erasure === null) return undefined;

  const isBlank = (part: Part) =>
    Object.entries(BLANKS[part]).every(([name, blank]) => row[name as keyof EntryRow] === blank);
  const [, keyId, signature] = /^([^:]+):(.+)$/.exec(row.erasure ?? '') ?? [];
  if (!keyId || !signature || !gone.every(isBlank)) return 'false_erasure';
  const verdict = keyring.check(keyId, erasureMessageOf(row), signature);
  return verdict === 'valid' ? undefined : verdict === 'invalid' ? 'false_erasure' : verdict;
}

function erasureMessageOf({ id, salts }: EntryRow): string {
  return JSON.stringify(['erasure', id, salts]);
}
