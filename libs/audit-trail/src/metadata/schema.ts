import type { DataSource, EntityMetadata } from 'typeorm';
import { AuditTrailError } from '../errors/audit-trail.error.js';
import { Sql } from '../sql/sql.js';
import {
  isManagedByTypeOrm,
  isStored,
  kindOf,
  type Column,
  type ColumnMetadata,
  type Zone,
} from './column.js';
import type { Key } from './entity-id.js';
import { rootOf } from './inheritance.js';
import { isCollection, junctionOf } from './relations.js';
import { pathIdentity, TableLocation } from './table-location.js';
import type { Collection, ForeignKey, Reference, RelationMetadata, Row, Table } from './table.js';

/** Why a table's changes are captured. */
export type Purpose = 'audit' | 'lifecycle';

/** A data source's tables and foreign keys, built once from its entity metadata. */
export class Schema {
  private readonly byIdentity = new Map<string, Table>();
  private readonly byEntity = new Map<EntityMetadata, Table>();

  constructor(
    private readonly dataSource: DataSource,
    private readonly zone: Zone,
  ) {
    dataSource.entityMetadatas.forEach((metadata) => this.addEntity(metadata));
    dataSource.entityMetadatas.forEach((metadata) => this.addForeignKeys(metadata));
  }

  get tables(): Table[] {
    return [...this.byIdentity.values()];
  }

  /** Marks an entity's table as captured, along with these to-many relations. */
  capture(
    metadata: EntityMetadata,
    relations: readonly RelationMetadata[],
    purpose: Purpose,
  ): Table {
    const table = this.tableOf(metadata);
    this.includeColumns(metadata, metadata.columns.filter(isManagedByTypeOrm));
    this.markCaptured(table, purpose);
    for (const relation of relations.filter(isCollection))
      this.addCollection(table, relation, purpose);
    return table;
  }

  /** Adds these columns to the entity's row images. Capture reads no column that was not added. */
  includeColumns(metadata: EntityMetadata, columns: ColumnMetadata[]): void {
    const table = this.tableOf(metadata);
    for (const column of columns.filter(isStored)) this.columnOf(table, column);
  }

  /** The columns of a to-one relation that its entity owns, and what they point at. */
  referenceThrough(relation: RelationMetadata): Reference {
    const [table, target] = [relation.entityMetadata, relation.inverseEntityMetadata];
    return this.referenceOf(this.tableOf(table), relation.joinColumns, this.tableOf(target));
  }

  /** How a many-to-many relation's junction points at the owner, and at the member. */
  junctionOf(relation: RelationMetadata): [owner: Reference, member: Reference] {
    const junction = junctionOf(relation);
    if (!junction) {
      throw new AuditTrailError(
        `${relation.entityMetadata.name}.${relation.propertyPath} has no @JoinTable() on either side.`,
      );
    }
    const table = this.tableOf(junction.entity);
    return [
      this.referenceOf(table, junction.toOwner, this.tableOf(relation.entityMetadata)),
      this.referenceOf(table, junction.toMember, this.tableOf(relation.inverseEntityMetadata)),
    ];
  }

  /** The entity that a row holds. Under single-table inheritance, its discriminator says. */
  entityOf(table: Table, row: Row, mapped: EntityMetadata): EntityMetadata {
    const { discriminatorColumn } = mapped;
    if (!discriminatorColumn) return mapped;
    const value = row[this.columnOf(table, discriminatorColumn).index];
    const matches = ({ discriminatorValue }: EntityMetadata) =>
      String(discriminatorValue) === value;
    return table.entities.find(matches) ?? rootOf(mapped);
  }

  tableOf(metadata: EntityMetadata): Table {
    const table = this.byEntity.get(metadata) ?? this.findTable(metadata.tablePath);
    if (table) return table;
    throw new AuditTrailError(`${metadata.name} is not an entity of the audited data source.`);
  }

  findTable(target: EntityMetadata | string): Table | undefined {
    if (typeof target !== 'string') {
      return (
        this.byEntity.get(target) ?? this.findTable(target.tablePath) ?? this.findCopied(target)
      );
    }
    return (
      this.byIdentity.get(this.identityOf(target)) ??
      this.tables.find(({ location }) => location.currentPath() === target)
    );
  }

  /**
   * The table that a write goes to: the entity's own, or the captured table that its `tablePath`
   * now names.
   */
  findWritten(target: EntityMetadata | string): Table | undefined {
    const table = this.findTable(target);
    if (typeof target === 'string' || !table?.location.hasMoved(target)) return table;
    const other = this.findTable(target.tablePath);
    return other?.isCaptured ? other : table;
  }

  columnOf(table: Table, metadata: ColumnMetadata): Column {
    const name = metadata.databaseName;
    let column = table.columns.find((known) => known.name === name);
    if (!column) {
      const index = table.columns.length;
      column = { name, index, kind: kindOf(metadata), zone: this.zone, metadata };
      table.columns.push(column);
    }
    column.isUnneeded = false;
    return column;
  }

  keyOf(metadata: EntityMetadata): Key {
    const table = this.tableOf(metadata);
    return new Map(
      metadata.primaryColumns.map((column) => [column.propertyPath, this.columnOf(table, column)]),
    );
  }

  private identityOf(path: string): string {
    return pathIdentity(this.dataSource.driver, path);
  }

  /**
   * Applications also reach a shard through a copy of the entity's metadata with another
   * `tablePath`.
   */
  private findCopied({ target }: EntityMetadata): Table | undefined {
    const original = target && this.dataSource.entityMetadatasMap.get(target);
    return original ? this.byEntity.get(original) : undefined;
  }

  private addEntity(metadata: EntityMetadata): void {
    const path = metadata.tablePath;
    const location = new TableLocation(this.dataSource.driver, path);
    const table: Table = this.findTable(path) ?? {
      name: metadata.name,
      path,
      location,
      sql: new Sql([location]),
      entities: [],
      columns: [],
      key: [],
      isCaptured: false,
      isAudited: false,
      affectsCaptured: false,
      affectsLifecycle: false,
      referencedBy: [],
      collections: [],
      ownCollections: [],
    };
    table.entities.push(metadata);
    table.location.add(metadata);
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
        ...this.declaredReferenceOf(table, key.columns, target, key.referencedColumns),
        onDelete: actionOf(key.onDelete),
        onUpdate: actionOf(key.onUpdate),
      });
    }
    // With `createForeignKeyConstraints: false`, a migration may still have made the key.
    for (const relation of metadata.relationsWithJoinColumns) {
      const target = this.tableOf(relation.inverseEntityMetadata);
      this.addForeignKey({
        ...this.declaredReferenceOf(table, relation.joinColumns, target),
        onDelete: actionOf(relation.onDelete),
        onUpdate: 'none',
      });
    }
  }

  /**
   * Two entities on one table may declare different actions. The strongest is kept, as capture
   * reads the rows again to see what happened.
   */
  private addForeignKey(key: ForeignKey): void {
    if (key.onDelete !== 'none' || key.onUpdate !== 'none') {
      for (const column of key.columns) column.isUnneeded = false;
    }
    const known = key.target.referencedBy.find((each) => isSameReference(each, key));
    if (!known) return void key.target.referencedBy.push(key);
    for (const event of ['onDelete', 'onUpdate'] as const) {
      if (known[event] === 'none' || key[event] === 'cascade') known[event] = key[event];
    }
  }

  private addCollection(owner: Table, relation: RelationMetadata, purpose: Purpose): void {
    const { inverseRelation, inverseEntityMetadata: members } = relation;
    let collection: Collection;
    if (relation.isManyToMany) {
      const [reference, toMember] = this.junctionOf(relation);
      const { columns, target, targetColumns } = toMember;
      const pathOf = (column: Column) => referencedBy(column.metadata).propertyPath;
      collection = target.key.every((column) => targetColumns.includes(column))
        ? {
            ...reference,
            relation,
            memberKey: new Map(columns.map((each) => [pathOf(each), each])),
          }
        : { ...reference, relation, memberKey: new Map(this.keyOf(members)), toMember };
      this.markCaptured(reference.table, purpose);
    } else {
      const children = this.tableOf(members);
      const reference = this.referenceOf(children, inverseRelation?.joinColumns ?? [], owner);
      collection = { ...reference, relation, memberKey: new Map(this.keyOf(members)) };
      if (members.deleteDateColumn) this.columnOf(children, members.deleteDateColumn);
    }

    const { table } = collection;
    const isKnown = table.collections.some(
      (known) =>
        known.relation.propertyPath === relation.propertyPath && isSameReference(known, collection),
    );
    if (isKnown) return;
    table.collections.push(collection);
    if (relation.isManyToMany) owner.ownCollections.push(collection);
  }

  /** Like `referenceOf`, but does not by itself make capture read the referencing columns. */
  private declaredReferenceOf(
    table: Table,
    columns: ColumnMetadata[],
    target: Table,
    targetColumns?: ColumnMetadata[],
  ): Reference {
    const needed = table.columns.filter(({ isUnneeded }) => !isUnneeded);
    const reference = this.referenceOf(table, columns, target, targetColumns);
    for (const column of reference.columns) {
      column.isUnneeded = !needed.includes(column) && !reference.targetColumns.includes(column);
    }
    return reference;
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

  private markCaptured(table: Table, purpose: Purpose): void {
    table.isCaptured = true;
    table.isAudited ||= purpose === 'audit';
    this.markWithCascadeSources(table, 'affectsCaptured');
    if (purpose === 'lifecycle') this.markWithCascadeSources(table, 'affectsLifecycle');
  }

  /** Marks a table, and every table whose changes can cascade to it. */
  private markWithCascadeSources(table: Table, mark: 'affectsCaptured' | 'affectsLifecycle'): void {
    if (table[mark]) return;
    table[mark] = true;
    for (const target of this.byIdentity.values()) {
      const reachesTable = target.referencedBy.some(
        (key) => key.table === table && (key.onDelete !== 'none' || key.onUpdate !== 'none'),
      );
      if (reachesTable) this.markWithCascadeSources(target, mark);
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
