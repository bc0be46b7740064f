import type { EntityTarget, ObjectLiteral } from 'typeorm';
import type { ProgressOptions } from '../entry/progress.js';
import { AuditTrailError } from '../errors/audit-trail.error.js';
import { AuditQueryError } from '../history/audit-query.error.js';
import type { Table } from '../metadata/table.js';
import type { Policy } from '../policy/policy.js';
import { show } from '../validation/checks.js';
import type { RecordingParts } from './difference-recorder.js';
import type { ReconciliationSource } from './reconciliation-source.js';
import type { ReconciliationReport } from './report.js';
import { TableReconciliation, type Run } from './table-reconciliation.js';
import { Tally } from './tally.js';
import { Targets, type Target } from './targets.js';

/** The options of `AuditIntegrity.reconcile()`. */
export interface ReconcileOptions extends ProgressOptions {
  /** Only this entity, and those that inherit from it in its table. Default: every audited one. */
  entity?: EntityTarget<ObjectLiteral>;
  /** Writes an entry with `source: 'reconciliation'` for each difference. */
  record?: boolean;
  /**
   * Only the tables of this schema, or on MariaDB this database. Default: the usual tables, and all
   * that the log has entries about.
   */
  schema?: string;
}

interface ReconcilerParts extends ReconciliationSource {
  /** Missing if the module is not `enabled`. */
  recording?: RecordingParts;
  currentTenantId: () => string | null;
}

/** Compares the tables of one data source with what its log says they hold, across all tenants. */
export class Reconciler {
  constructor(private readonly parts: ReconcilerParts) {}

  async reconcile(options: ReconcileOptions): Promise<ReconciliationReport> {
    const { entity, record = false, schema, onProgress } = options;
    const run = { ...this.runOf(this.policiesOf(entity), record), onProgress };
    await this.parts.catchUp();
    const targets = schema === undefined ? this.allTargets(run) : this.targetsIn(schema, run);
    for await (const target of targets) {
      const reconciliation = await this.open(target, run);
      // First, so that it need not go through the entries that a baseline adds.
      await reconciliation?.checkLostRows();
      await reconciliation?.checkRows();
    }
    return run.tally.report;
  }

  /**
   * Records the deletion of the rows that the log holds alive and one table has lost, as after a
   * `TRUNCATE`. It calls `catchUp`, so it must not be called from inside that.
   */
  async recordLostRows(table: Table, entityTable: string | null): Promise<ReconciliationReport> {
    const run = this.runOf(this.parts.catalog.policiesOn(table), true);
    if (run.policies.length === 0) return run.tally.report;
    await this.parts.catchUp();
    const target = await new Targets(this.parts).open(table, entityTable);
    await (await this.open(target, run))?.checkLostRows();
    return run.tally.report;
  }

  private async *allTargets({ policies }: Run): AsyncIterable<Target> {
    const targets = new Targets(this.parts);
    for (const table of tablesOf(policies)) {
      for (const entityTable of await targets.entityTablesOf(table))
        yield targets.open(table, entityTable);
    }
  }

  private async *targetsIn(schema: string, { policies }: Run): AsyncIterable<Target> {
    const targets = new Targets(this.parts);
    const tenantId = this.parts.currentTenantId() ?? undefined;
    let hasAny = false;
    for (const table of this.parts.dialect.tables.schemas ? tablesOf(policies) : []) {
      const target = await targets.open(
        table,
        await targets.entityTableIn(schema, table),
        tenantId,
      );
      hasAny ||= target.exists;
      if (target.exists) yield target;
    }
    if (hasAny) return;
    throw new AuditQueryError(
      'schema',
      `must be a schema with a table of the audited entities, but ${show(schema)} has none.`,
    );
  }

  private async open(target: Target, run: Run): Promise<TableReconciliation | undefined> {
    const { entityTable, exists, hidesRows, policies } = target;
    const { name } = policies.find((policy) => run.policies.includes(policy)) as Policy;
    if (!exists || hidesRows) run.tally.groupOf(name, entityTable, exists ? 'hidden' : 'no_table');
    return exists ? TableReconciliation.open(this.parts, target, run) : undefined;
  }

  private runOf(policies: Policy[], record: boolean): Run {
    const { recording } = this.parts;
    if (record && !recording) {
      throw new AuditTrailError(
        'The differences cannot be recorded, as AuditTrailModule has the option "enabled: false".',
      );
    }
    return { policies, recording: record ? recording : undefined, tally: new Tally() };
  }

  private policiesOf(entity: ReconcileOptions['entity']): Policy[] {
    const { catalog } = this.parts;
    if (entity === undefined)
      return catalog.schema.tables.flatMap((table) => catalog.policiesOn(table));
    const subject = catalog.subjectOf(entity);
    const policies = subject ? catalog.policiesOf(subject.metadata) : [];
    if (policies.length > 0) return policies;
    throw new AuditQueryError('entity', `must be an audited entity, but is ${show(entity)}.`);
  }
}

function tablesOf(policies: Policy[]): Set<Table> {
  return new Set(policies.map(({ table }) => table));
}
