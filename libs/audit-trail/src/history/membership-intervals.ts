import { entityTypesOf } from '../policy/entity-names.js';
import { chunksOf } from '../sql/chunks.js';
import type { Filter, SeqRange } from '../store/entry-filter.js';
import type { StoredEntry } from '../store/entry-store.js';
import { asEntityId, entityIdOf } from '../metadata/entity-id.js';
import { areAlike, keyFrom, partsOf, type Values } from '../metadata/recorded.js';
import type { RelationMetadata, Row } from '../metadata/table.js';
import { valueOf } from '../metadata/values.js';
import type { HistorySource } from './history-source.js';
import { fieldsWith } from './entry-values.js';
import type { LiveRows } from './live-rows.js';

/** An entry's effect on whether a row is a child of the parent. */
interface MembershipChange {
  seq: bigint;
  wasIn: boolean;
  isIn: boolean;
}

const IDS_PER_READ = 500;

/** Finds the rows that have been a parent's children, and in which `seq` ranges. */
export class MembershipIntervals {
  /** By the child's id, newest first. The list is empty for a row that has always been a child. */
  private readonly changesByChild = new Map<string, MembershipChange[]>();

  constructor(
    private readonly source: HistorySource,
    private readonly rows: LiveRows,
    private readonly relation: RelationMetadata,
  ) {}

  /** `own` selects the parent's entries, and `ofChildren` narrows those of its children. */
  async of(ids: string[], own: Filter[], ofChildren: Filter[]): Promise<[string, SeqRange][]> {
    const { schema } = this.source.catalog;
    const { entityMetadata: parent, isManyToMany } = this.relation;
    const key = schema.keyOf(parent);
    const [row] = (await this.rows.byIds(schema.tableOf(parent), key, ids)).values();
    if (isManyToMany) await this.findMembers(row, own);
    else await this.findChildren(row, keyFrom(key, ids.at(-1) ?? ''), ofChildren);
    return [...this.changesByChild].flatMap(([id, changesByChild]) =>
      rangesOf(changesByChild).map((span): [string, SeqRange] => [id, span]),
    );
  }

  private async findMembers(parent: Row | undefined, own: Filter[]): Promise<void> {
    const { relation } = this;
    const members = parent ? await this.rows.membersOf(relation, parent) : [];
    members.forEach(({ id }) => this.changesByChild.set(asEntityId(id), []));

    for (const { seq, entry } of await this.find([
      ...own,
      { changedFields: [relation.propertyPath] },
    ])) {
      const change = entry.changes[relation.propertyPath];
      if (!change || !('added' in change)) continue;
      change.added.forEach((id) => this.add(asEntityId(id), { seq, wasIn: false, isIn: true }));
      change.removed.forEach((id) => this.add(asEntityId(id), { seq, wasIn: true, isIn: false }));
    }
  }

  private async findChildren(
    parent: Row | undefined,
    parentKey: Values | undefined,
    ofChildren: Filter[],
  ): Promise<void> {
    const { catalog } = this.source;
    const { inverseRelation, inverseEntityMetadata } = this.relation;
    const policies = catalog.policiesOf(inverseEntityMetadata);
    const [policy] = policies;
    if (!policy || !inverseRelation) return;

    const { table, columns, targetColumns } = catalog.schema.referenceThrough(inverseRelation);
    const foreignKey: Values = new Map();
    targetColumns.forEach((target, at) => {
      const value = parent ? valueOf(target, parent[target.index]) : parentKey?.get(target);
      if (columns[at] && value !== undefined && value !== null) foreignKey.set(columns[at], value);
    });
    if (foreignKey.size < columns.length) return;
    for (const child of await this.rows.having(table, columns, [foreignKey])) {
      this.changesByChild.set(entityIdOf(policy.key, child), []);
    }

    const fields = fieldsWith(policy, columns);
    const foreignKeyChanges: Filter[] = [
      ...ofChildren,
      { column: 'entity_type', values: entityTypesOf(policies) },
      { changedFields: fields.map(({ name }) => name) },
    ];
    // The text only narrows the search. What the entries say is checked below.
    const mentions = [...foreignKey.values()].flatMap((value) =>
      [',', '}'].map((end) => `:${JSON.stringify(value)}${end}`),
    );
    const candidates = (await this.find([...foreignKeyChanges, { mentions }])).map(
      ({ entry }) => entry.entityId ?? '',
    );

    for (const values of chunksOf([...new Set(candidates)], IDS_PER_READ)) {
      const live = await this.rows.byIds(table, policy.key, values);
      const keyValuesById = new Map<string, Values>();
      for (const { seq, entry } of await this.find([
        ...foreignKeyChanges,
        { column: 'entity_id', values },
      ])) {
        const id = entry.entityId ?? '';
        const state =
          keyValuesById.get(id) ??
          new Map(columns.map((each) => [each, valueOf(each, live.get(id)?.[each.index])]));
        keyValuesById.set(id, state);
        const pointsHere = (side: 'old' | 'new') => {
          for (const field of fields) {
            const change = entry.changes[field.name];
            if (change && 'old' in change)
              partsOf(field.columns, change[side]).forEach((value, column) =>
                state.set(column, value),
              );
          }
          return [...foreignKey].every(([column, value]) =>
            areAlike(column, state.get(column) ?? null, value),
          );
        };
        const isIn = pointsHere('new');
        this.add(id, { seq, isIn, wasIn: pointsHere('old') });
      }
    }
  }

  private add(id: string, change: MembershipChange): void {
    if (!this.changesByChild.get(id)?.push(change)) this.changesByChild.set(id, [change]);
  }

  private find(filters: Filter[]): Promise<StoredEntry[]> {
    return this.source.store.find(filters, { order: 'newestFirst' }, this.rows.connection);
  }
}

/** The ranges include the entries at which a child joins and leaves. */
function rangesOf(newestFirst: MembershipChange[]): SeqRange[] {
  const ranges: SeqRange[] = [];
  let open: SeqRange | undefined = (newestFirst[0]?.isIn ?? true) ? {} : undefined;
  for (const { seq, wasIn, isIn } of newestFirst) {
    if (wasIn || isIn) open ??= { to: seq };
    if (wasIn || !open) continue;
    ranges.push({ ...open, from: seq });
    open = undefined;
  }
  return open ? [...ranges, open] : ranges;
}
