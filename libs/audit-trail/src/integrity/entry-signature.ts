import { AuditTrailError } from '../errors/audit-trail.error.js';
import { digestOf } from '../store/digest.js';
import { BLANKS, isErased, saltsOf, type EntryRow, type Part } from '../store/entry-record.js';
import { isLabelErased, matchesFormat2Digest, withoutLabel } from '../store/format-2.js';
import { ERASED, ERASED_UNSIGNED } from '../store/salts.js';
import type { Keyring } from './keyring.js';

/** Why an entry fails its own check, without regard to seals. */
export type Flaw = 'unsigned' | 'invalid' | 'unknown_key' | 'false_erasure';

/** The order is part of format 1, as is that of the columns in `BLANKS`. */
const SIGNED_COLUMNS = [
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
const ERASABLE_COLUMNS = {
  changes: Object.keys(BLANKS.changes),
  details: Object.keys(BLANKS.details),
} as Record<Part, (keyof EntryRow)[]>;

export function sign(row: EntryRow, keyring: Keyring): void {
  row.key_id = keyring.activeKey;
  row.signature = keyring.sign(messageOf(row));
}

/**
 * Checks an entry's signature, and returns the digest of its signed message. An erasure changes
 * neither.
 */
export function inspect(row: EntryRow, keyring: Keyring): { digest: string; flaw?: Flaw } {
  if (hasBlobCell(row) || !matchesFormat2Digest(row)) return { digest: '', flaw: 'invalid' };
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
  const isAccepted = verdict === 'valid' || verdict === 'unsigned';
  const flaw =
    (isAccepted ? erasureFlawOf(row, keyring) : undefined) ??
    (verdict === 'valid' ? undefined : verdict);
  return { digest: digestOf(message), flaw };
}

/**
 * The row without the personal values of these parts. Each part's salt is replaced by the signed
 * digest, from which the values cannot be guessed. The erasure itself is signed too.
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
  // Values that were blanked by hand must not get a valid signature from this erasure.
  next.erasure =
    keyring && !flaw ? `${keyring.activeKey}:${keyring.sign(erasureMessageOf(next))}` : null;
  return next;
}

/**
 * Whether a cell is a blob. SQLite allows one in a text column, where it reads the same but matches
 * no filter.
 */
export function hasBlobCell(row: object): boolean {
  return Object.values(row).some((cell) => Buffer.isBuffer(cell));
}

function messageOf(row: EntryRow): string {
  const message: (string | null)[] = ['entry'];
  for (const name of SIGNED_COLUMNS) message.push(row[name] === null ? null : String(row[name]));
  for (const part of PARTS) message.push(digestOfPart(row, part));
  return JSON.stringify(message);
}

function digestOfPart(row: EntryRow, part: Part): string {
  const salt = saltsOf(row)[part];
  if (salt.startsWith(ERASED)) return salt.slice(ERASED.length);
  return digestOf(JSON.stringify([salt, ...ERASABLE_COLUMNS[part].map((name) => row[name])]));
}

function erasureFlawOf(row: EntryRow, keyring: Keyring): Flaw | undefined {
  const salts = saltsOf(row);
  const erasedParts = PARTS.filter((part) => salts[part].startsWith(ERASED));
  if (erasedParts.length === 0 && row.erasure === null) return undefined;

  const isBlank = (part: Part) =>
    Object.entries(BLANKS[part]).every(([name, blank]) => row[name as keyof EntryRow] === blank);
  const [, keyId, signature] = /^([^:]+):(.+)$/.exec(row.erasure ?? '') ?? [];
  if (!keyId || !signature || !erasedParts.every(isBlank)) return 'false_erasure';
  const verdict = keyring.check(keyId, erasureMessageOf(row), signature);
  return verdict === 'valid' ? undefined : verdict === 'invalid' ? 'false_erasure' : verdict;
}

function erasureMessageOf({ id, salts }: EntryRow): string {
  return JSON.stringify(['erasure', id, salts]);
}
