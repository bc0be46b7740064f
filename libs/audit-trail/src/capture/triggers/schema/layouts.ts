import type { Column } from '../../../metadata/column.js';
import type { Collection, Table } from '../../../metadata/table.js';
import { BootProblems } from '../../../policy/boot-problems.js';
import type { Catalog } from '../../../policy/catalog.js';
import type { Field } from '../../../policy/field.js';
import type { Policy } from '../../../policy/policy.js';

/** What the journal holds of a table's rows. It follows from the entities and their options alone. */
export interface Layout {
  table: Table;
  /** The key's columns, then the others by name. Ignored columns are not among them. */
  columns: Column[];
  /** Of these the journal says only whether they are null, and whether they have changed. */
  withheld: Set<Column>;
  /** The columns in whose values secrets are sought, each with the field that says how. */
  searched: Map<Column, Field>;
  /** The recorded many-to-many collections whose junction this table is. */
  collections: Collection[];
  /** The discriminator's values for the entities of this table that are not audited. */
  unaudited: string[];
  /** Names the table, its entity and the columns in each journal row, so that a later deploy can read it. */
  text: string;
}

export type Layouts = ReadonlyMap<Table, Layout>;

/** The layout of each table that needs triggers: those of audited entities, and of their collections. */
export function layoutsOf(catalog: Catalog): Layouts {
  const { tables } = catalog.schema;
  const masksOf = ({ target, relation }: Collection) =>
    catalog
      .policiesOn(target)
      .flatMap((policy) => policy.collections.get(relation.propertyPath) ?? []);

  const isMasked = (collection: Collection) => masksOf(collection).every(({ mask }) => mask);
  const recorded = tables
    .flatMap((table) => table.collections)
    .filter((each) => each.relation.isManyToMany && masksOf(each).length > 0);

  const layouts = new Map<Table, Layout>();
  for (const table of tables) {
    const policies = catalog.policiesOn(table);
    const collections = recorded.filter((each) => each.table === table);
    // A member that is not audited is still followed if its junction does not hold its key.
    const asMember = recorded
      .flatMap(({ toMember }) =>
        policies.length === 0 && toMember?.target === table ? toMember : [],
      )
      .flatMap(({ targetColumns }) => [...table.key, ...targetColumns]);
    if (policies.length + collections.length + asMember.length > 0)
      layouts.set(table, layoutOf(table, policies, collections, asMember, isMasked));
  }
  checkReferences(layouts, isMasked);
  return layouts;
}

function layoutOf(
  table: Table,
  policies: Policy[],
  collections: Collection[],
  asMember: Column[],
  isMasked: (collection: Collection) => boolean,
): Layout {
  const membersOf = ({ toMember, memberKey }: Collection) =>
    toMember?.columns ?? [...memberKey.values()];
  // Without these, an entry could not name its row, its entity, its action or its tenant.
  const clear = new Set([
    ...policies.flatMap(({ key, softDeleteColumn, tenantColumn, metadata }) => [
      ...key.values(),
      ...[softDeleteColumn ?? [], tenantColumn ?? []].flat(),
      ...table.columns.filter(({ name }) => name === metadata.discriminatorColumn?.databaseName),
    ]),
    ...asMember,
    ...collections.flatMap((each) => each.columns),
    ...collections.filter((each) => !isMasked(each)).flatMap(membersOf),
  ]);

  const withheld = new Set(collections.flatMap(membersOf));
  const searched = new Map<Column, Field>();
  for (const field of policies.flatMap(({ fields }) => fields)) {
    for (const column of field.columns.values()) {
      if (field.mask) withheld.add(column);
      else if (!searched.get(column)?.isSearched) searched.set(column, field);
    }
  }
  for (const column of clear) withheld.delete(column);
  for (const column of [...clear, ...withheld]) searched.delete(column);

  const others = [...clear, ...withheld, ...searched.keys()].sort((one, other) =>
    one.name < other.name ? -1 : 1,
  );
  const columns = [...new Set([...table.key.filter((each) => others.includes(each)), ...others])];
  const entity = policies[0]?.name ?? table.name;
  const text = JSON.stringify([table.path, entity, ...columns.map(({ name }) => name)]);
  const unaudited = table.entities
    .filter(
      (each) => each.discriminatorColumn && !policies.some(({ metadata }) => metadata === each),
    )
    .map(({ discriminatorValue }) => String(discriminatorValue))
    .filter(
      (value) => !policies.some(({ metadata }) => String(metadata.discriminatorValue) === value),
    )
    .sort();
  return { table, columns, withheld, searched, collections, unaudited, text };
}

/** A junction row is journaled with the values by which it finds its rows, so those must be no secret. */
function checkReferences(layouts: Layouts, isMasked: (collection: Collection) => boolean): void {
  const problems = new BootProblems();
  for (const collection of [...layouts.values()].flatMap((each) => each.collections)) {
    const { relation, toMember } = collection;
    for (const reference of toMember ? [collection, toMember] : [collection]) {
      const { target, targetColumns } = reference;
      const { columns, withheld } = layouts.get(target) as Layout;
      const isMaskedMember = reference === toMember && isMasked(collection);
      const secret = targetColumns.find(
        (column) => isMaskedMember || !columns.includes(column) || withheld.has(column),
      );
      if (!secret) continue;
      problems.add(
        `Trigger capture cannot record ${relation.entityMetadata.name}.${relation.propertyPath}, ` +
          `because its junction refers to ${target.name}.${secret.metadata.propertyPath}, which ` +
          'is masked or ignored. Mark the relation @AuditIgnore(), on both sides.',
      );
    }
  }
  problems.throwIfAny();
}
