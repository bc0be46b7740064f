import type { SqlConnection } from '../../database/sql-connection.js';
import { fit, MAX_LENGTHS } from '../../entry/limits.js';
import { entityTypesOf } from '../../policy/entity-names.js';
import { chunksOf } from '../../sql/chunks.js';
import type { Filter } from '../../store/entry-filter.js';
import { isErased } from '../../store/entry-record.js';
import type { StoredEntry } from '../../store/entry-store.js';
import type { Probe } from '../../store/nearest-entries.js';
import { mentions, recordedValueOf, WRITE_ACTIONS } from '../entry-values.js';
import type { HistorySource } from '../history-source.js';
import { doubtsIn, groupedByTable, unansweredIn, type Wanted } from './wanted.js';

const IDS_PER_QUERY = 10_000;

/** Finds the labels of rows in their own entries. */
export class LoggedLabels {
  constructor(
    private readonly source: HistorySource,
    private readonly connection: SqlConnection,
    private readonly tenantId: string | null | undefined,
  ) {}

  /** A row that is older than its log may have only later entries, which say what it was called before. */
  async answer(wanted: Wanted[], side: Probe['side']): Promise<void> {
    const open = wanted.filter((each) => unansweredIn(each).length > 0 && this.isLogged(each));
    const probes = open.map((each) => ({
      ids: unansweredIn(each),
      filters: [...this.about(each), ...this.visible(), withLabel(each)],
      seq: each.stored.seq,
      side,
    }));
    const answers = await this.source.store.findNearest(probes, this.connection);
    open.forEach((each, at) => {
      const byId = new Map(answers[at]?.map((found) => [found.entry.entityId, found]));
      for (const [id, row] of each.rows) {
        const found = byId.get(fit(id, MAX_LENGTHS.entityId));
        if (!found) continue;
        row.label = this.labelIn(found, side);
        row.mayBeForeign = found.entry.tenantId === null;
      }
    });
  }

  /** A job without a tenant may have written another tenant's row. That tenant's own entries show whose it is. */
  async withdrawForeign(wanted: Wanted[]): Promise<void> {
    const { tenantId } = this;
    if (tenantId === undefined) return;
    for (const group of groupedByTable(wanted.filter((each) => this.isLogged(each)))) {
      const doubts = group.flatMap(doubtsIn);
      const foreign = new Set<string>();
      for (const values of chunksOf([...new Set(doubts.map(([id]) => id))], IDS_PER_QUERY)) {
        const filters: Filter[] = [
          ...this.about(group[0] as Wanted),
          { column: 'entity_id', values },
          { otherTenantThan: tenantId },
        ];
        for (const id of await this.source.store.distinctIds(filters, this.connection))
          foreign.add(id);
      }
      for (const [id, row] of doubts)
        if (foreign.has(fit(id, MAX_LENGTHS.entityId))) row.label = null;
    }
  }

  private isLogged({ entity }: Wanted): boolean {
    return this.source.catalog.policiesOf(entity).length > 0;
  }

  private about({ entity, entityTable = null }: Wanted): Filter[] {
    const names = entityTypesOf(this.source.catalog.policiesOf(entity));
    return [
      { column: 'entity_type', values: names },
      { column: 'action', values: WRITE_ACTIONS },
      { entityTable },
    ];
  }

  private visible(): Filter[] {
    const { tenantId } = this;
    return tenantId === undefined ? [] : [{ anyOf: [[{ tenantId }], [{ tenantId: null }]] }];
  }

  private labelIn(found: StoredEntry, side: Probe['side']): string | null {
    const { catalog } = this.source;
    const { action, entityType, entityLabel = null } = found.entry;
    const policy = catalog.policyNamed(entityType);
    if (!policy?.labelling || isErased(found.row, 'changes')) return null;
    const wantsOld = action === 'delete' || (side === 'after' && action !== 'create');
    const [first] = policy.labelling.fields;
    const hasRenamed = wantsOld && first !== undefined && mentions(found, first.name);
    if (entityLabel !== null && !hasRenamed) return entityLabel;
    return catalog.labels.ofValues(policy, (name) => {
      const { value, inexactReason } = recordedValueOf(found, name, wantsOld ? 'old' : 'new');
      return inexactReason ? undefined : value;
    });
  }
}

/** An entry of format 1 has no label, but may have set the field that gives it. */
function withLabel({ policies }: Wanted): Filter {
  const changedFields = policies.flatMap(({ labelling }) => labelling?.fields[0]?.name ?? []);
  return { anyOf: [[{ hasOrHadLabel: true }], [{ changedFields: [...new Set(changedFields)] }]] };
}
