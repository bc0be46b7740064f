import type { AuditEntry } from '../entry/audit-entry.js';
import type { LiveRows } from '../history/live-rows.js';
import { fieldsWith, WRITE_ACTIONS } from '../history/entry-values.js';
import type { HistorySource } from '../history/history-source.js';
import type { Column } from '../metadata/column.js';
import { entityIdOf } from '../metadata/entity-id.js';
import { identityOf, type Row, type Table } from '../metadata/table.js';
import { entityTypesOf } from '../policy/entity-names.js';
import type { Policy } from '../policy/policy.js';
import { tenantIn } from '../policy/row-tenants.js';
import type { Filter } from '../store/entry-filter.js';
import type { NetChange } from './net-changes.js';
import { conflictLocationIn, type RowPlan } from './plan.js';
import { finalValueOf } from './references.js';
import type { RevertConflict } from './result.js';

/** Names the rows that stand in a revert's way: those that have taken a key, and those that are gone. */
export class Obstacles {
  constructor(
    private readonly source: HistorySource,
    private readonly rows: LiveRows,
  ) {}

  /** The unique keys of the entity in which another row has the plan's values. */
  async takenKeysOf(plan: RowPlan): Promise<RevertConflict[]> {
    const { policy, net, values, row } = plan;
    const { table } = policy;
    const conflicts = new Map<string, RevertConflict>();
    for (const columns of uniqueKeysOf(policy)) {
      if (!columns.some((column) => values.has(column))) continue;
      const wanted = new Map(columns.map((column) => [column, finalValueOf(plan, column)]));
      if ([...wanted.values()].includes(null)) continue;
      const holder = (await this.rows.having(table, columns, [wanted])).find(
        (each) => !row || identityOf(table, each) !== identityOf(table, row),
      );
      if (!holder) continue;
      const takenBy = await this.nameOf(holder, net);
      for (const { name } of fieldsWith(policy, columns)) {
        // The entry's value and never the row's, which may be a secret.
        const actual = net.fields.get(name)?.old.value ?? null;
        conflicts.set(name, {
          ...conflictLocationIn(net, name),
          expected: null,
          actual,
          ...takenBy,
        });
      }
    }
    return [...conflicts.values()];
  }

  /** Says which row it is, unless that is another tenant's than the reverted one. */
  async nameOf(holder: Row, { policy, last }: NetChange): Promise<Pick<RevertConflict, 'takenBy'>> {
    const { table, key, tenantColumn } = policy;
    const entityId = entityIdOf(key, holder);
    const newest = await this.newestEntryOf(table, entityId);
    // After a delete, the row that is there now has no entry.
    const entry = newest?.action === 'delete' ? undefined : newest;
    const ofRow = tenantColumn && tenantIn(tenantColumn, holder);
    const tenants = [entry?.tenantId, ofRow].filter((each) => each !== undefined);
    if ((tenants.length > 0 ? tenants : [null]).some((each) => each !== last.entry.tenantId))
      return {};
    const { name } = this.source.catalog.policyFor(table, holder) ?? policy;
    return { takenBy: { entityType: name, entityId, entityLabel: entry?.entityLabel ?? null } };
  }

  /** A space and a sentence with the label of a row that is gone, if the reverted row's tenant may know it. */
  async lastNameOf(table: Table, entityId: string, { last }: NetChange): Promise<string> {
    const entry = await this.newestEntryOf(table, entityId);
    if (!entry?.entityLabel || entry.tenantId !== last.entry.tenantId) return '';
    return ` ${table.name} ${entityId} was ${JSON.stringify(entry.entityLabel)}.`;
  }

  private async newestEntryOf(table: Table, entityId: string): Promise<AuditEntry | undefined> {
    const { catalog, store } = this.source;
    const filters: Filter[] = [
      { column: 'entity_type', values: entityTypesOf(catalog.policiesOn(table)) },
      { column: 'entity_id', values: [entityId] },
      { column: 'action', values: WRITE_ACTIONS },
      { entityTable: await this.rows.entityTableOf(table) },
    ];
    const window = { order: 'newestFirst', limit: 1 } as const;
    return (await store.find(filters, window, this.rows.connection))[0]?.entry;
  }
}

/** A partial index is left out: whether it covers a row is the database's to say. */
function uniqueKeysOf({ table }: Policy): Column[][] {
  const declared = table.entities.flatMap(({ uniques, indices }) => [
    ...uniques,
    ...indices.filter(({ isUnique, where }) => isUnique && !where),
  ]);
  return declared.flatMap(({ columns }) => {
    const known = table.columns.filter(({ name }) =>
      columns.some((each) => each.databaseName === name),
    );
    return known.length > 0 && known.length === columns.length ? [known] : [];
  });
}
