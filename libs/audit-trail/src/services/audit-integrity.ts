import { Injectable } from '@nestjs/common';
import { AuditTrailError } from '../errors/audit-trail.error.js';
import type { ProgressOptions } from '../entry/progress.js';
import {
  checkOptions,
  mustBe,
  mustBeBoolean,
  mustBeEntityTarget,
  mustBeFunction,
  mustBeText,
} from '../validation/checks.js';
import { HEAD_FORM, type IntegrityReport } from '../integrity/report.js';
import type { ReconcileOptions } from '../reconciliation/reconciler.js';
import type { ReconciliationReport } from '../reconciliation/report.js';
import { DataSourceSelector } from '../data-sources/selector.js';

const head = mustBe(
  'the "head" of an earlier report',
  (value) => value === null || (typeof value === 'string' && HEAD_FORM.test(value)),
);

/**
 * Checks that the log has not been tampered with, which needs the module's option `integrity`, and
 * that the tables agree with it.
 */
@Injectable()
export class AuditIntegrity {
  /** @internal */
  constructor(private readonly sources: DataSourceSelector) {}

  /** Seals the committed entries now, as happens in the background anyway. */
  async seal(options: ProgressOptions = {}): Promise<{ sealed: number }> {
    checkOptions('AuditIntegrity.seal()', options, { onProgress: mustBeFunction });
    const { sealer, pending } = this.sources.get();
    await pending.beforeRead();
    return {
      sealed: await (sealer ?? throwNotConfigured('seal')).seal(undefined, options.onProgress),
    };
  }

  /**
   * Checks every entry and seal, of all tenants.
   * @param options.expectedHead The `head` of an earlier report, which the chain must still hold.
   */
  async verify(
    options: { expectedHead?: string | null } & ProgressOptions = {},
  ): Promise<IntegrityReport> {
    checkOptions('AuditIntegrity.verify()', options, {
      expectedHead: head,
      onProgress: mustBeFunction,
    });
    const { verifier, pending } = this.sources.get();
    await pending.beforeRead();
    const report = await verifier.verify({
      expectedHead: options.expectedHead ?? undefined,
      onProgress: options.onProgress,
    });
    return report ?? throwNotConfigured('verify');
  }

  /**
   * Compares the tables with what the log says they hold, for all tenants. It can run while the
   * application writes, and needs no keys. Call it outside transactions.
   *
   * @example
   * const { ok, differences } = await integrity.reconcile({ entity: Product, record: true });
   */
  async reconcile(options: ReconcileOptions = {}): Promise<ReconciliationReport> {
    checkOptions('AuditIntegrity.reconcile()', options, {
      entity: mustBeEntityTarget,
      record: mustBeBoolean,
      schema: mustBeText(64),
      onProgress: mustBeFunction,
    });
    return this.sources.get({ entity: options.entity }).reconciler.reconcile(options);
  }
}

function throwNotConfigured(method: string): never {
  throw new AuditTrailError(
    `AuditIntegrity.${method}() needs keys. Give AuditTrailModule the option "integrity".`,
  );
}
