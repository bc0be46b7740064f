import { isRestricted } from '../database/introspection.js';
import type { SqlConnection } from '../database/sql-connection.js';
import { recordedManyToMany, WRITE_ACTIONS } from '../history/entry-values.js';
import { LiveRows } from '../history/live-rows.js';
import type { Key } from '../metadata/entity-id.js';
import { joinPath, splitPath } from '../metadata/table-location.js';
import type { RelationMetadata, Table } from '../metadata/table.js';
import { entityTypesOf } from '../policy/entity-names.js';
import type { Policy } from '../policy/policy.js';
import type { Filter } from '../store/entry-filter.js';
import type { TableUse } from '../store/entry-store.js';
import type { ReconciliationSource } from './reconciliation-source.js';
import type { UncheckedReason } from './report.js';

/** One table to reconcile: an entity's usual one, a tenant's, or a shard. */
export interface Target {
  table: Table;
  entityTable: string | null;
  key: Key;
  /** Those of all the table's audited entities. */
  policies: Policy[];
  /** Where the table and its junctions are, whatever a connection's `search_path`. */
  paths: SqlConnection['paths'];
  exists: boolean;
  /** A policy or a view's condition may hide rows, so a missing row need not be deleted. */
  hidesRows: boolean;
  /** A locking read reaches all the rows that a plain one does, also in the junctions. */
  canLock: boolean;
  /** The many-to-many collections that cannot be compared here. */
  unreadable: Map<RelationMetadata, UncheckedReason>;
  /** The tenants that the table belongs to. Empty for the usual table. */
  tenants: string[];
  /** Whether an entry that names no table may be of format 1, and about a tenant's own table. */
  mayBeElsewhere(tenantId: string | null, seq: bigint): boolean;
}

/** The entries that changed rows of these entities. */
export function writesOf(policies: Policy[]): Filter[] {
  return [
    { column: 'entity_type', values: entityTypesOf(policies) },
    { column: 'action', values: WRITE_ACTIONS },
  ];
}

/** Finds the tables of one run, and what the database lets it see of them. */
export class Targets {
  private readonly uses = new Map<Table, TableUse[]>();

  constructor(private readonly source: ReconciliationSource) {}

  /** The table that a new connection finds, and every other that the log has entries about. */
  async entityTablesOf(table: Table): Promise<(string | null)[]> {
    const logged = (await this.usesOf(table)).map(({ entityTable }) => entityTable);
    return [...new Set([this.source.dialect.tables.byDefault(table), ...logged.sort()])];
  }

  entityTableIn(schema: string, table: Table): Promise<string | null> {
    return this.source.autocommit((connection) => {
      connection.pin(table.location, joinPath(schema, splitPath(table.path).name));
      return this.source.dialect.tables.ofConnection(connection, table);
    });
  }

  /** @param tenantId The tenant whose table this is, if the caller knows. */
  async open(table: Table, entityTable: string | null, tenantId?: string): Promise<Target> {
    const policies = this.source.catalog.policiesOn(table);
    const relations = policies.flatMap(recordedManyToMany);
    const own = (await this.usesOf(table)).filter(
      (use) => entityTable !== null && use.entityTable === entityTable,
    );

    const access = await this.source.autocommit((connection) =>
      this.accessTo(connection, table, entityTable, relations),
    );
    for (const relation of relations) {
      if (await this.hasSeveralJunctions(table, entityTable, relation))
        access.unreadable.set(relation, 'ambiguous');
    }
    return {
      ...access,
      table,
      entityTable,
      key: (policies[0] as Policy).key,
      policies,
      tenants: tenantId && entityTable ? [tenantId] : own.flatMap((use) => use.tenantId ?? []),
      mayBeElsewhere: entityTable === null ? await this.elsewhereTest(table) : () => false,
    };
  }

  private async accessTo(
    connection: SqlConnection,
    table: Table,
    entityTable: string | null,
    relations: RelationMetadata[],
  ) {
    const { catalog, dialect } = this.source;
    const rows = new LiveRows(catalog.schema, dialect, connection, 'none');
    await rows.readFrom(
      table,
      entityTable,
      relations.flatMap((relation) => rows.tablesOf(relation)),
    );
    const exists =
      !rows.isDropped(table) &&
      (await dialect.introspection.columnNamesOf(connection, table)).length > 0;
    const path = connection.pathOf(table.location);
    const isView =
      exists &&
      (await dialect.introspection.writesBehind(connection, { path, verb: 'update' })).length > 0;

    const junctionOf = (relation: RelationMetadata) => catalog.schema.junctionOf(relation)[0].table;
    const access = await dialect.access.read(connection, [table, ...relations.map(junctionOf)]);
    const hidden = relations.filter((relation) => access.get(junctionOf(relation))?.hidesRows);
    return {
      paths: connection.paths,
      exists,
      hidesRows: isView || !!access.get(table)?.hidesRows,
      canLock: dialect.syntax.locksNewRows || !(isView || [...access.values()].some(isRestricted)),
      unreadable: new Map<RelationMetadata, UncheckedReason>(
        hidden.map((relation) => [relation, 'hidden']),
      ),
    };
  }

  /** A shared row's entries list its members of all tenants, and a shard's junction is not known. */
  private async hasSeveralJunctions(
    table: Table,
    entityTable: string | null,
    { inverseEntityMetadata }: RelationMetadata,
  ): Promise<boolean> {
    if (entityTable !== null) return splitPath(entityTable).name !== splitPath(table.path).name;
    const isSpread = async (each: Table) =>
      (await this.usesOf(each)).some((use) => use.entityTable !== null);
    const members = this.source.catalog.schema.tableOf(inverseEntityMetadata);
    return (await isSpread(members)) && !(await isSpread(table));
  }

  private async elsewhereTest(table: Table): Promise<Target['mayBeElsewhere']> {
    const { autocommit, dialect } = this.source;
    const uses = await this.usesOf(table);
    if (!uses.some((use) => use.entityTable === null && use.tenantId !== null)) return () => false;
    const firstNamed = await this.firstNamedSeq();
    // Right after an upgrade, a schema's name is the only sign that it is a tenant's.
    const schemas = await autocommit((each) => dialect.tables.otherSchemasWith(each, table));
    const hasOwnTable = ({ entityTable, tenantId }: TableUse) =>
      entityTable !== null || schemas.some((schema) => isNamedAfter(schema, tenantId ?? ''));
    const elsewhere = new Set(uses.filter(hasOwnTable).map(({ tenantId }) => tenantId));
    return (tenantId, seq) => tenantId !== null && (seq < firstNamed || elsewhere.has(tenantId));
  }

  /** Entries after the first one that names a tenant's table are of format 2. 0 if there is none. */
  private async firstNamedSeq(): Promise<bigint> {
    let first = 0n;
    for (const each of this.source.catalog.schema.tables) {
      for (const { entityTable, tenantId, firstSeq } of await this.usesOf(each)) {
        if (entityTable !== null && tenantId !== null && (!first || firstSeq < first))
          first = firstSeq;
      }
    }
    return first;
  }

  private async usesOf(table: Table): Promise<TableUse[]> {
    const { catalog, store, autocommit } = this.source;
    const policies = catalog.policiesOn(table);
    if (policies.length === 0) return [];
    const uses =
      this.uses.get(table) ??
      (await autocommit((connection) => store.tableUses(writesOf(policies), connection)));
    this.uses.set(table, uses);
    return uses;
  }
}

/** As `tenant_north`, `North-2031` and `tenant42` are after `north` and `42`. */
function isNamedAfter(schema: string, tenantId: string): boolean {
  const wordsOf = (name: string) =>
    ` ${name
      .toLowerCase()
      .match(/\p{L}+|\d+/gu)
      ?.join(' ')} `;
  return wordsOf(schema).includes(wordsOf(tenantId));
}
