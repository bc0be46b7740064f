import { Injectable } from '@nestjs/common';
import { Attributor } from '../context/attributor.js';
import type { AuditIntegrity } from '../services/audit-integrity.js';
import { MAX_PROBLEMS, type IntegrityReport } from '../integrity/report.js';
import type { LogIntegrity, TenantIntegrity } from './bodies.js';
import type { RouteServices } from './data-source-access.js';

const UNVERIFIABLE = {
  kind: 'unverifiable',
  detail:
    'The log is damaged in a way that cannot be traced to a tenant, so your entries may be ' +
    'affected. Its operator can see the whole report.',
} as const;

/** Verifies a log, and limits the report to the caller's tenant. */
@Injectable()
export class IntegrityStatus {
  /** The verification that is running, for each data source's service. */
  private readonly running = new Map<AuditIntegrity, Promise<IntegrityReport>>();

  constructor(private readonly attributor: Attributor) {}

  async report({
    integrity,
    reader,
    allTenants,
  }: RouteServices): Promise<LogIntegrity | TenantIntegrity> {
    const report = await this.verify(integrity);
    return allTenants || this.attributor.tenantId() === null
      ? { scope: 'log', ...report }
      : this.forTenant(report, reader);
  }

  /** A verification reads the whole log, so concurrent requests for one data source share it. */
  private verify(integrity: AuditIntegrity): Promise<IntegrityReport> {
    const report =
      this.running.get(integrity) ??
      integrity.verify().finally(() => this.running.delete(integrity));
    this.running.set(integrity, report);
    return report;
  }

  /** Leaves out the counts, the head, and seal numbers and positions: they reveal other tenants. */
  private async forTenant(
    { problems: all }: IntegrityReport,
    reader: RouteServices['reader'],
  ): Promise<TenantIntegrity> {
    const problems: TenantIntegrity['problems'] = [];
    let isIncomplete = all.length >= MAX_PROBLEMS;
    for (const { kind, entryId, detail } of all) {
      // A deleted entry has no tenant, and a seal covers entries of all tenants.
      const hasTenant = entryId !== undefined && kind !== 'deleted';
      // A tampered entry may be unreadable.
      const own = hasTenant ? await reader.get(entryId).catch(() => undefined) : undefined;
      if (own === undefined) {
        isIncomplete = true;
      } else if (own) {
        const moved = 'The entry is not where it was sealed.';
        problems.push({ kind, entryId, detail: kind === 'reordered' ? moved : detail });
      }
    }
    if (isIncomplete) problems.push(UNVERIFIABLE);
    return { scope: 'tenant', ok: problems.length === 0, problems };
  }
}
