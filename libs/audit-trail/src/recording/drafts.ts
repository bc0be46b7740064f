import type { CapturedChange } from '../capture/changes.js';
import { isInRowImage, type Column } from '../metadata/column.js';
import { entityIdOf } from '../metadata/entity-id.js';
import { hydrate } from '../metadata/properties.js';
import { latestRowOf } from '../metadata/table.js';
import { actionOf } from '../metadata/values.js';
import type { Catalog } from '../policy/catalog.js';
import { tenantIn } from '../policy/row-tenants.js';
import type { Secrets } from '../policy/secrets.js';
import { diffOf } from './diff.js';
import type { EntryDraft } from './entry-composer.js';
import { SecretKeyWarning } from './secret-key-warning.js';

/** Works out what the entry of a change would say. */
export class Drafter {
  private readonly secretKeyWarning = new SecretKeyWarning();

  constructor(
    private readonly catalog: Catalog,
    private readonly secrets: Secrets,
  ) {}

  /** One draft for each change that has something to record. */
  draftsOf(changes: CapturedChange[]): EntryDraft[] {
    return changes.flatMap((change) => this.draftOf(change) ?? []);
  }

  private draftOf(captured: CapturedChange): EntryDraft | undefined {
    const { catalog } = this;
    const { table, before, after, collections, entityTable, redactions } = captured;
    const change = { table, before, after, collections, redactions };
    const row = latestRowOf(change);
    const policy = catalog.policyFor(table, row) ?? (before && catalog.policyFor(table, before));
    if (!policy) return undefined;
    const action = actionOf(change, policy.softDeleteColumn);
    if (!policy.actions.has(action)) return undefined;

    const diff = diffOf(policy, change, this.secrets);
    if (Object.keys(diff.changes).length === 0) return undefined;
    const entityId = entityIdOf(policy.key, row);
    this.secretKeyWarning.check(policy, entityId);

    const stateOf = (column: Column) =>
      redactions?.get(column)?.[after ? 'after' : 'before'] ?? 'exact';
    const isKnown = (column: Column) =>
      isInRowImage(column) && stateOf(column) !== 'withheld' && stateOf(column) !== 'missing';
    const isExact = (column: Column) => isInRowImage(column) && stateOf(column) === 'exact';
    const entityLabel = catalog.labels.ofRow(policy, [row, before], isExact);
    const { tenantColumn } = policy;
    // A row that loses its tenant does so in that tenant's history.
    const tenantId =
      tenantColumn && isExact(tenantColumn)
        ? (tenantIn(tenantColumn, after) ?? tenantIn(tenantColumn, before))
        : undefined;
    const entity = () => hydrate(policy.metadata, table, row, isKnown);
    return { action, subject: policy, entityId, entityTable, entityLabel, tenantId, entity, diff };
  }
}
