import type { Link } from '../dialects/link.js';
import { AuditTrailError } from '../entry/audit-trail.error.js';
import type { Found } from '../store/entry-store.js';
import { Coverage } from './coverage.js';
import { inspect } from './entry-signature.js';
import type { IntegrityReport } from './report.js';
import { membersOf, statementOf, verdictOn } from './seal.js';
import { Verification, type Scope, type VerificationParts } from './verification.js';

/** Checks the log, or one entry of it. Without keys there is nothing to check. */
export class Verifier {
  constructor(private readonly parts: VerificationParts | undefined) {}

  async verify(scope: Scope): Promise<IntegrityReport | undefined> {
    return this.parts && new Verification(this.parts, scope).run();
  }

  /** Refuses an entry that must not be acted on. */
  async assertAuthentic({ seq, row }: Found, link: Link): Promise<void> {
    if (!this.parts) return;
    const { digest, flaw } = inspect(row, this.parts.keyring);
    if (
      !flaw ||
      (flaw === 'unsigned' && (await isFromBeforeSigning(this.parts, seq, digest, link)))
    )
      return;
    const why =
      flaw === 'unknown_key'
        ? 'was signed with a key that is not configured'
        : 'fails its signature check';
    throw new AuditTrailError(
      `Entry ${row.id} ${why}, so it cannot be trusted. Run AuditIntegrity.verify().`,
    );
  }
}

async function isFromBeforeSigning(
  { chain, seals, keyring }: VerificationParts,
  seq: bigint,
  digest: string,
  link: Link,
) {
  for await (const header of seals.headers(undefined, link)) {
    const statement = verdictOn(header, keyring) === 'valid' ? statementOf(header) : undefined;
    if (statement?.kind !== 'entries' || !new Coverage().addAll(statement.positions).has(seq))
      continue;
    const seal = await seals.get(header.number, link);
    const member =
      seal && membersOf({ ...header, members: seal.members })?.find((each) => each.seq === seq);
    return member !== undefined && !member.isSigned && digest.startsWith(member.digest);
  }
  return (await chain.read(link)).awaitsUnsigned(seq);
}
