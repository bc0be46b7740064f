import type { LiveRows } from '../history/live-rows.js';
import { fieldsWith, WRITE_ACTIONS } from '../history/entry-values.js';
import type { HistorySource } from '../history/history-source.js';
import type { Column } from '../metadata/column.js';
import { entityIdOf } from '../metadata/entity-id.js';
import { identityOf, type Row } from '../metadata/table.js';
import { entityTypesOf } from '../policy/entity-names.js';
import type { Policy } from '../policy/policy.js';
import { tenantIn } from '../policy/row-tenants.js';
import type { Filter } from '../store/entry-filter.js';
import type { NetChange } from './net-changes.js';
import { conflictLocationIn, type RowPlan } from './plan.js';
import { finalValueOf } from './references.js';
import type { RevertConflict } from './result.js';

/** Finds the rows that have taken a key which a revert needs. */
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
    const { catalog, store } = this.source;
    const { table, key } = policy;
    const entityId = entityIdOf(key, holder);
    const filters: Filter[] = [
      { column: 'entity_type', values: entityTypesOf(catalog.policiesOn(table)) },
      { column: 'entity_id', values: [entityId] },
      { column: 'action', values: WRITE_ACTIONS },
      { entityTable: last.row.entity_table },
    ];
    const window = { order: 'newestFirst', limit: 1 } as const;
    const [newest] = await store.find(filters, window, this.rows.connection);
    // After a delete, the row that is there now has no entry, and so no known tenant.
    const entry = newest?.entry.action === 'delete' ? undefined : newest?.entry;
    const ofRow = policy.tenantColumn && tenantIn(policy.tenantColumn, holder);
    const tenants = [entry?.tenantId, ofRow].filter((each) => each !== undefined);
    if ((tenants.length > 0 ? tenants : [null]).some((each) => each !== last.entry.tenantId))
      return {};
    const { name } = catalog.policyFor(table, holder) ?? policy;
    return { takenBy: { entityType: name, entityId, entityLabel: entry?.entityLabel ?? null } };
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
