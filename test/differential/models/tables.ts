import { expect } from 'vitest';

const asText = (value) => (value === null || value === undefined ? null : String(value));
const sorted = (items) => items.map((item) => JSON.stringify(item)).sort();
const isBookkeeping = (column) =>
  column.isVersion ||
  column.isMaterializedPath ||
  column.isNestedSetLeft ||
  column.isNestedSetRight;

/** Every table as plain SQL reads it, with values as text. A delete date is only there or not. */
export async function readTables(dataSource) {
  const tables = {};
  for (const { tableName } of dataSource.entityMetadatas) {
    const rows = await dataSource.query(`SELECT * FROM ${dataSource.driver.escape(tableName)}`);
    const cells = (row) => Object.entries(row).map(([name, value]) => [name, cellOf(name, value)]);
    tables[tableName] = sorted(rows.map((row) => Object.fromEntries(cells(row)))).map(JSON.parse);
  }
  return tables;
}

function cellOf(name, value) {
  return name === 'gone' && value ? 'yes' : asText(value);
}

/** The columns that one key of `changes` stands for, each with its part of a value. */
function cellsIn(entities, field, value) {
  const pathOf = (column) => ((column.isVirtual && column.relationMetadata) || column).propertyPath;
  const all = entities.flatMap(({ columns }) => columns).filter((each) => pathOf(each) === field);
  expect(all, `columns of ${field}`).not.toEqual([]);
  return all.map(({ databaseName, referencedColumn }) => {
    const isComposite = value !== null && typeof value === 'object';
    return [
      databaseName,
      cellOf(databaseName, isComposite ? value[referencedColumn.propertyPath] : value),
    ];
  });
}

/**
 * Rebuilds the audited tables from entries alone, as `{ [table]: [{ cells, members, entry }] }`.
 * Each entry must fit the row before it.
 */
export function replay(dataSource, entries) {
  const tables = {};
  for (const entry of entries) {
    const { action, changes, title } = entry;
    const { tableName, primaryColumns } = dataSource.getMetadata(entry.entityType);
    const entities = dataSource.entityMetadatas.filter((each) => each.tableName === tableName);
    const side = (name) =>
      Object.fromEntries(
        Object.entries(changes).flatMap(([field, change]) =>
          name in change ? cellsIn(entities, field, change[name]) : [],
        ),
      );
    const id = primaryColumns.length > 1 ? JSON.parse(entry.entityId) : undefined;
    const formerKey = primaryColumns.map(({ databaseName, propertyPath }) => [
      databaseName,
      side('old')[databaseName] ?? asText(id ? id[propertyPath] : entry.entityId),
    ]);

    const rows = (tables[tableName] ??= []);
    let row = rows.find(({ cells }) => formerKey.every(([name, cell]) => cells[name] === cell));
    expect(row !== undefined, `${title}: whether the row exists`).toBe(action !== 'create');
    if (!row) rows.push((row = { cells: {}, members: {} }));
    for (const [name, cell] of Object.entries(side('old'))) {
      if (name !== 'version') expect(cell, `${title}: old ${name}`).toBe(row.cells[name] ?? null);
    }
    Object.assign(row.cells, side('new'));
    row.entry = entry;
    for (const [field, { added = [], removed = [] }] of Object.entries(changes)) {
      const members = (row.members[field] ??= new Set());
      removed.forEach((member) => members.delete(memberText(member)));
      added.forEach((member) => members.add(memberText(member)));
    }
    if (action === 'delete') rows.splice(rows.indexOf(row), 1);
  }
  return tables;
}

function memberText(id) {
  const parts = typeof id === 'object' ? Object.entries(id).sort() : [['', id]];
  return parts.map(([, part]) => String(part)).join(' ');
}

/** The replayed rows of an entity are those of its table, with the members of its junctions. */
export function expectRowsOf(metadata, replayed, tables) {
  const rows = replayed[metadata.tableName] ?? [];
  const stored = tables[metadata.tableName];
  const left = metadata.columns.filter(isBookkeeping).map(({ databaseName }) => databaseName);
  const names = Object.keys(stored[0] ?? {}).filter((name) => !left.includes(name));
  const only = (cells) => names.map((name) => [name, cells[name] ?? null]);
  expect(sorted(rows.map(({ cells }) => only(cells))), metadata.name).toEqual(
    sorted(stored.map(only)),
  );

  for (const relation of metadata.manyToManyRelations) {
    const owning = relation.isOwning ? relation : relation.inverseRelation;
    // TypeORM makes no junction for the embedded objects of a child entity.
    if (!owning?.isOwning) continue;
    const sides = [owning.joinColumns, owning.inverseJoinColumns];
    const [toOwner, toMember] = owning === relation ? sides : sides.toReversed();
    const links = tables[toOwner[0].entityMetadata.tableName];
    for (const { cells, members, entry } of rows) {
      const isOwn = (link) =>
        toOwner.every(
          (column) => link[column.databaseName] === cells[column.referencedColumn.databaseName],
        );
      const idIn = (link) =>
        Object.fromEntries(
          toMember.map((column) => [
            column.referencedColumn.propertyPath,
            link[column.databaseName],
          ]),
        );
      expect(
        [...(members[relation.propertyPath] ?? [])].sort(),
        `${entry.entityType} ${entry.entityId}: ${relation.propertyPath}`,
      ).toEqual(links.filter(isOwn).map(idIn).map(memberText).sort());
    }
  }
}
