import type { SqlConnection } from '../database/sql-connection.js';
import type { TableResolver } from '../database/table-resolver.js';
import { fit, MAX_LENGTHS } from '../entry/limits.js';
import type { Table } from '../metadata/table.js';
import type { Filter } from '../store/entry-filter.js';
import type { EntryStore, TableUse } from '../store/entry-store.js';
import { AuditQueryError } from './audit-query.error.js';
import { WRITE_ACTIONS } from './entry-values.js';

/** The `entityType` and `entityId` values of a row. There is no table if its entity is gone. */
export interface RowReference {
  table: Table | undefined;
  names: string[];
  ids: string[];
}

/** The tenant on whose behalf the log is read. */
export interface TenantScope {
  tenantId: string | null;
  allTenants?: boolean;
}

/** The tables in which an id has been written. With a schema for each tenant, each has another row. */
export class RowTables {
  private constructor(
    private readonly row: RowReference,
    private readonly uses: TableUse[],
    private readonly byDefault: string | null,
  ) {}

  static async of(
    store: EntryStore,
    resolver: TableResolver,
    row: RowReference,
    connection?: SqlConnection,
  ): Promise<RowTables> {
    const { table, names, ids } = row;
    const uses = await store.tableUses(
      [
        { column: 'entity_type', values: names },
        { column: 'entity_id', values: ids },
        { column: 'action', values: WRITE_ACTIONS },
      ],
      connection,
    );
    if (!table) return new RowTables(row, uses, null);
    const reachable = uses.filter(({ entityTable }) => resolver.isReachable(table, entityTable));
    return new RowTables(row, reachable, resolver.byDefault(table));
  }

  /** No entry is about another table than the one that a new connection finds. */
  get hasOnlyDefault(): boolean {
    return this.uses.every(({ entityTable }) => entityTable === this.byDefault);
  }

  has(entityTable: string | null): boolean {
    return this.uses.some((use) => use.entityTable === entityTable);
  }

  /** The table other than the default one in which this tenant last wrote the id, if any. */
  ofTenant(tenantId: string | null): string | null {
    if (tenantId === null) return null;
    const stored = fit(tenantId, MAX_LENGTHS.name);
    const own = this.uses.find(
      (use) => use.tenantId === stored && use.entityTable !== this.byDefault,
    );
    return own?.entityTable ?? null;
  }

  /** The table that a caller without a connection means. `remedy` ends the error if that is unclear. */
  choose({ tenantId, allTenants }: TenantScope, remedy: string): string | null {
    const own = this.ofTenant(tenantId);
    if (own !== null) return own;
    if ((tenantId !== null && !allTenants) || this.has(this.byDefault)) return this.byDefault;

    const tables = [...new Set(this.uses.map(({ entityTable }) => entityTable))];
    if (tables.length <= 1) return tables[0] ?? this.byDefault;
    const { names, ids } = this.row;
    const some = tables.slice(0, 3).join(', ') + (tables.length > 3 ? ' and others' : '');
    throw new AuditQueryError(
      'id',
      `is ambiguous: ${names[0]} ${ids[0]} has entries in several tables (${some}). ` +
        `Make the call in the context of the row's tenant, or ${remedy}.`,
    );
  }
}

/** The entries about a table, and a tenant's entries that may be from before tables were recorded. */
export function aboutTable(entityTable: string | null, tenantId: string | null): Filter {
  if (entityTable === null || tenantId === null) return { entityTable };
  return { anyOf: [[{ entityTable }], [{ entityTable: null }, { tenantId }]] };
}
