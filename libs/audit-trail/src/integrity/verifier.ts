import type { SqlConnection } from '../database/sql-connection.js';
import { AuditTrailError } from '../errors/audit-trail.error.js';
import { printable } from '../errors/printable.js';
import type { StoredRow } from '../store/entry-store.js';
import { SeqRangeSet } from '../store/seq-range-set.js';
import type { ChainState } from './seal-chain.js';
import { inspect } from './entry-signature.js';
import type { IntegrityReport } from './report.js';
import { membersOf, statementOf, verdictOn, type Member } from './seal.js';
import { Verification, type VerificationScope, type VerificationParts } from './verification.js';

/** Checks the log, or one entry of it. Without keys there is nothing to check. */
export class Verifier {
  constructor(private readonly parts: VerificationParts | undefined) {}

  async verify(scope: VerificationScope): Promise<IntegrityReport | undefined> {
    return this.parts && new Verification(this.parts, scope).run();
  }

  /** Throws if the entry fails its signature check. */
  async assertAuthentic(stored: StoredRow, connection: SqlConnection): Promise<void> {
    const reason = await this.screen(connection)(stored);
    if (reason) throw new AuditTrailError(reason);
  }

  /**
   * Returns a function that gives the reason why an entry cannot be trusted, or undefined if it
   * can.
   */
  screen(connection?: SqlConnection): (stored: StoredRow) => Promise<string | undefined> {
    const { parts } = this;
    if (!parts) return () => Promise.resolve(undefined);
    const unsigned = new UnsignedEntries(parts, connection);
    return async ({ seq, row }) => {
      const { digest, flaw } = inspect(row, parts.keyring);
      if (!flaw || (flaw === 'unsigned' && (await unsigned.has(seq, digest)))) return undefined;
      const why =
        flaw === 'unknown_key'
          ? 'was signed with a key that is not configured'
          : 'fails its signature check';
      return `Entry ${printable(String(row.id))} ${why}, so it cannot be trusted. Run AuditIntegrity.verify().`;
    };
  }
}

/**
 * The entries from before signing began. The last seal read is cached, as neighbouring entries
 * share one.
 */
class UnsignedEntries {
  private members = new Map<bigint, Member>();
  private state?: ChainState;

  constructor(
    private readonly parts: VerificationParts,
    private readonly connection?: SqlConnection,
  ) {}

  async has(seq: bigint, digest: string): Promise<boolean> {
    if (!this.members.has(seq)) {
      this.state ??= await this.parts.chain.read(this.connection);
      if (!this.state.sealed.has(seq)) return this.state.awaitsUnsigned(seq);
      this.members = new Map((await this.sealedWith(seq)).map((each) => [each.seq, each]));
    }
    const member = this.members.get(seq);
    return member !== undefined && !member.isSigned && digest.startsWith(member.digest);
  }

  private async sealedWith(seq: bigint): Promise<Member[]> {
    const { seals, keyring } = this.parts;
    for await (const header of seals.headers(undefined, this.connection)) {
      const statement = verdictOn(header, keyring) === 'valid' ? statementOf(header) : undefined;
      if (statement?.kind !== 'entries' || !new SeqRangeSet().addAll(statement.positions).has(seq))
        continue;
      const seal = await seals.get(header.number, this.connection);
      return (seal && membersOf({ ...header, members: seal.members })) ?? [];
    }
    return [];
  }
}
