import type { DataSource, EntityMetadata } from 'typeorm';
import { AuditTrailError } from '../entry/audit-trail.error.js';
import { raw } from '../sql/sql.js';
import { kindOf, type Column, type ColumnMetadata, type Zone } from './column.js';
import type { Key } from './entity-id.js';
import type { ForeignKey, Reference, RelationMetadata, Table } from './table.js';

/** The entities whose changes are wanted, each with its wanted to-many relations. */
export type Watchlist = ReadonlyMap<EntityMetadata, readonly RelationMetadata[]>;

/** A data source's tables and the keys between them, worked out once from its entities. */
export class Schema {
  private readonly byIdentity = new Map<string, Table>();
  private readonly byEntity = new Map<EntityMetadata, Table>();

  constructor(
    private readonly dataSource: DataSource,
    private readonly zone: Zone,
    watchlist: Watchlist,
  ) {
    dataSource.entityMetadatas.forEach((metadata) => this.addEntity(metadata));
    dataSource.entityMetadatas.forEach((metadata) => this.addForeignKeys(metadata));
    for (const [metadata, relations] of watchlist) {
      const table = this.tableOf(metadata);
      for (const column of metadata.columns) {
        if (!column.isVirtualProperty) this.columnOf(table, column);
      }
      this.watch(table);
      relations.forEach((relation) => this.addCollection(table, relation));
    }
  }

  tableOf(metadata: EntityMetadata): Table {
    const table = this.byEntity.get(metadata) ?? this.findTable(metadata.tablePath);
    if (table) return table;
    throw new AuditTrailError(`${metadata.name} is not an entity of the audited data source.`);
  }

  findTable(target: EntityMetadata | string): Table | undefined {
    if (typeof target === 'string') return this.byIdentity.get(this.identityOf(target));
    return this.byEntity.get(target) ?? this.findTable(target.tablePath);
  }

  columnOf(table: Table, metadata: ColumnMetadata): Column {
    const name = metadata.databaseName;
    let column = table.columns.find((known) => known.name === name);
    if (!column) {
      const index = table.columns.length;
      column = { name, index, kind: kindOf(metadata), zone: this.zone, metadata };
      table.columns.push(column);
    }
    return column;
  }

  keyOf(metadata: EntityMetadata): Key {
    const table = this.tableOf(metadata);
    return new Map(
      metadata.primaryColumns.map((column) => [column.propertyPath, this.columnOf(table, column)]),
    );
  }

  private identityOf(path: string): string {
    const { database, schema, tableName } = this.dataSource.driver.parseTableName(path);
    return JSON.stringify([database, schema, tableName]);
  }

  private addEntity(metadata: EntityMetadata): void {
    const path = metadata.tablePath;
    const quoted = path.split('.').map((part) => part && this.dataSource.driver.escape(part));
    const table: Table = this.findTable(path) ?? {
      name: metadata.name,
      path,
      sql: raw(quoted.join('.')),
      entities: [],
      columns: [],
      key: [],
      watched: false,
      tracked: false,
      referencedBy: [],
      collections: [],
    };
    table.entities.push(metadata);
    if (table.key.length === 0) {
      table.key = metadata.primaryColumns.map((column) => this.columnOf(table, column));
    }
    this.byIdentity.set(this.identityOf(path), table);
    this.byEntity.set(metadata, table);
  }

  private addForeignKeys(metadata: EntityMetadata): void {
    const table = this.tableOf(metadata);
    for (const key of metadata.foreignKeys) {
      const target = this.tableOf(key.referencedEntityMetadata);
      this.addForeignKey({
        ...this.referenceOf(table, key.columns, target, key.referencedColumns),
        onDelete: actionOf(key.onDelete),
        onUpdate: actionOf(key.onUpdate),
      });
    }
    // With `createForeignKeyConstraints: false`, a migration may still have made the key.
    for (const relation of metadata.relationsWithJoinColumns) {
      const target = this.tableOf(relation.inverseEntityMetadata);
      this.addForeignKey({
        ...this.referenceOf(table, relation.joinColumns, target),
        onDelete: actionOf(relation.onDelete),
        onUpdate: 'none',
      });
    }
  }

  private addForeignKey(key: ForeignKey): void {
    if (!key.target.referencedBy.some((known) => isSameReference(known, key))) {
      key.target.referencedBy.push(key);
    }
  }

  private addCollection(owner: Table, relation: RelationMetadata): void {
    const junction = relation.isManyToMany ? relation.junctionEntityMetadata : undefined;
    const table = this.tableOf(junction ?? relation.inverseEntityMetadata);
    let ownerColumns = relation.inverseRelation?.joinColumns ?? [];
    let memberKey = new Map(this.keyOf(relation.inverseEntityMetadata));

    if (junction) {
      ownerColumns = relation.isOwning ? junction.ownerColumns : junction.inverseColumns;
      const members = relation.isOwning ? junction.inverseColumns : junction.ownerColumns;
      memberKey = new Map(
        members.map((column) => [referencedBy(column).propertyPath, this.columnOf(table, column)]),
      );
      this.watch(table);
    } else if (relation.inverseEntityMetadata.deleteDateColumn) {
      this.columnOf(table, relation.inverseEntityMetadata.deleteDateColumn);
    }

    const collection = { ...this.referenceOf(table, ownerColumns, owner), relation, memberKey };
    const isKnown = table.collections.some(
      (known) =>
        known.relation.propertyPath === relation.propertyPath && isSameReference(known, collection),
    );
    if (!isKnown) table.collections.push(collection);
  }

  private referenceOf(
    table: Table,
    columns: ColumnMetadata[],
    target: Table,
    targetColumns = columns.map(referencedBy),
  ): Reference {
    return {
      table,
      columns: columns.map((column) => this.columnOf(table, column)),
      target,
      targetColumns: targetColumns.map((column) => this.columnOf(target, column)),
    };
  }

  private watch(table: Table): void {
    table.watched = true;
    this.track(table);
  }

  private track(table: Table): void {
    if (table.tracked) return;
    table.tracked = true;
    for (const target of this.byIdentity.values()) {
      const reachesTable = target.referencedBy.some(
        (key) => key.table === table && (key.onDelete !== 'none' || key.onUpdate !== 'none'),
      );
      if (reachesTable) this.track(target);
    }
  }
}

function referencedBy(column: ColumnMetadata): ColumnMetadata {
  return column.referencedColumn ?? column;
}

function actionOf(action = 'NO ACTION'): ForeignKey['onDelete'] {
  if (/CASCADE/i.test(action)) return 'cascade';
  return /NULL|DEFAULT/i.test(action) ? 'reset' : 'none';
}

function isSameReference(one: Reference, other: Reference): boolean {
  return (
    one.table === other.table &&
    one.target === other.target &&
    one.columns.length === other.columns.length &&
    one.columns.every((column) => other.columns.includes(column))
  );
}
