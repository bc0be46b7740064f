import type { SqlConnection } from '../../database/sql-connection.js';
import { entityIdOf } from '../../metadata/entity-id.js';
import { keyFrom } from '../../metadata/recorded.js';
import type { Row } from '../../metadata/table.js';
import type { Policy } from '../../policy/policy.js';
import { likelyTenantColumnOf, tenantIn } from '../../policy/row-tenants.js';
import type { HistorySource } from '../history-source.js';
import { LiveRows } from '../live-rows.js';
import { doubtsIn, groupedByTable, unansweredIn, type Wanted } from './wanted.js';

/** Asks the application's tables what the log cannot say of related rows. */
export class PresentRows {
  constructor(
    private readonly source: HistorySource,
    private readonly connection: SqlConnection,
    private readonly tenantId: string | null | undefined,
  ) {}

  /** Finds out which table has each entry's related rows, and what their `entityId`s are. */
  async locate(wanted: Wanted[]): Promise<void> {
    const tables = new Map<string, string | null>();
    for (const each of wanted) {
      const { owner, stored, entity } = each;
      const { entityTable } = stored.entry;
      if (!entityTable) continue;
      const key = JSON.stringify([owner.name, entityTable, entity.tablePath]);
      if (!tables.has(key)) {
        const [rows, related] = [this.newRows(), this.source.catalog.schema.tableOf(entity)];
        await rows.readFrom(owner.table, entityTable, [related]);
        tables.set(key, await rows.entityTableOf(related));
      }
      each.entityTable = tables.get(key);
    }
    for (const group of groupedByTable(wanted.filter(({ through }) => through)))
      await this.findIds(group);
  }

  async answer(wanted: Wanted[]): Promise<void> {
    const { catalog } = this.source;
    for (const group of groupedByTable(wanted.filter((each) => unansweredIn(each).length > 0))) {
      const { policies } = group[0] as Wanted;
      const { key, table, metadata } = policies[0] as Policy;
      const found = await this.read(group, key, group.flatMap(unansweredIn));
      for (const [id, row] of group.flatMap(({ rows }) => [...rows])) {
        const cells = found.get(id);
        if (!cells || row.label !== undefined) continue;
        const entity = catalog.schema.entityOf(table, cells, metadata);
        const policy = policies.find((each) => each.metadata === entity);
        if (!policy) continue;
        const tenant = tenantOf(policy, cells);
        const isVisible =
          this.tenantId === undefined || tenant === null || tenant === this.tenantId;
        row.label = isVisible ? catalog.labels.ofRow(policy, [cells]) : null;
        row.mayBeForeign = tenant === null;
      }
    }
  }

  /** An entry without a tenant may be about another tenant's row. If that is gone, only its own tenant's entries name it. */
  async withdrawForeign(wanted: Wanted[]): Promise<void> {
    const { tenantId } = this;
    if (tenantId === undefined) return;
    for (const group of groupedByTable(wanted)) {
      const policy = (group[0] as Wanted).policies[0] as Policy;
      const doubts = group.flatMap(doubtsIn);
      if (doubts.length === 0 || !likelyTenantColumnOf(policy)) continue;
      const found = await this.read(
        group,
        policy.key,
        doubts.map(([id]) => id),
      );
      for (const [id, row] of doubts) {
        const cells = found.get(id);
        const isKnown = cells
          ? [null, tenantId].includes(tenantOf(policy, cells))
          : tenantId === null;
        if (!isKnown) row.label = null;
      }
    }
  }

  /** A foreign key may refer to another column than the primary key. */
  private async findIds(group: Wanted[]): Promise<void> {
    const { policies, through } = group[0] as Wanted;
    const { key, table } = policies[0] as Policy;
    const column = table.columns.find(({ name }) => name === through?.databaseName);
    const values = group.flatMap(unansweredIn);
    const found = column && (await this.read(group, new Map([['', column]]), values));
    for (const each of group) {
      const rows = [...each.rows].flatMap(([value, row]) => {
        const cells = found?.get(value);
        return cells ? [[entityIdOf(key, cells), row] as const] : [];
      });
      Object.assign(each, { rows: new Map(rows), through: undefined });
    }
  }

  /** A label is not worth failing a read of the log for: the role may lack a right, or the table a column. */
  private async read(
    group: Wanted[],
    key: Policy['key'],
    ids: string[],
  ): Promise<Map<string, Row>> {
    const { policies, entityTable = null } = group[0] as Wanted;
    const { table } = policies[0] as Policy;
    const rows = this.newRows();
    const sets = [...new Set(ids)].flatMap((id) => keyFrom(key, id) ?? []);
    const find = async () => {
      if (entityTable !== null) await rows.readFrom(table, entityTable, []);
      return rows.having(table, [...key.values()], sets);
    };
    const { connection } = this;
    const found = await (
      connection.runner.isTransactionActive ? connection.withSavepoint('labels', find) : find()
    ).catch(() => []);
    return new Map(found.map((row) => [entityIdOf(key, row), row]));
  }

  private newRows(): LiveRows {
    const { catalog, dialect } = this.source;
    return new LiveRows(
      catalog.schema,
      dialect,
      dialect.connectionOf(this.connection.runner),
      'none',
    );
  }
}

function tenantOf(policy: Policy, row: Row): string | null {
  const column = likelyTenantColumnOf(policy);
  return column ? tenantIn(column, row) : null;
}
