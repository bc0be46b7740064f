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

/** An entry at which a row joined or left a parent, or both stayed and changed. */
interface MembershipChange {
  seq: bigint;
  wasIn: boolean;
  isIn: boolean;
}

const IDS_PER_READ = 500;

/** Works out which rows have been a parent's children, and over which stretches of the log. */
export class MembershipIntervals {
  /** By the child's id, newest first. A child that has always been one has none. */
  private readonly moves = new Map<string, MembershipChange[]>();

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
    return [...this.moves].flatMap(([id, moves]) =>
      spansOf(moves).map((span): [string, SeqRange] => [id, span]),
    );
  }

  private async findMembers(parent: Row | undefined, own: Filter[]): Promise<void> {
    const { relation } = this;
    const members = parent ? await this.rows.membersOf(relation, parent) : [];
    members.forEach(({ id }) => this.moves.set(asEntityId(id), []));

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
    const pointer: Values = new Map();
    targetColumns.forEach((target, at) => {
      const value = parent ? valueOf(target, parent[target.index]) : parentKey?.get(target);
      if (columns[at] && value !== undefined && value !== null) pointer.set(columns[at], value);
    });
    if (pointer.size < columns.length) return;
    for (const child of await this.rows.having(table, columns, [pointer])) {
      this.moves.set(entityIdOf(policy.key, child), []);
    }

    const fields = fieldsWith(policy, columns);
    const moving: Filter[] = [
      ...ofChildren,
      { column: 'entity_type', values: policies.map(({ name }) => name) },
      { changedFields: fields.map(({ name }) => name) },
    ];
    // The text only narrows the search. What the entries say is checked below.
    const mentions = [...pointer.values()].flatMap((value) =>
      [',', '}'].map((end) => `:${JSON.stringify(value)}${end}`),
    );
    const candidates = (await this.find([...moving, { mentions }])).map(
      ({ entry }) => entry.entityId ?? '',
    );

    for (const values of chunksOf([...new Set(candidates)], IDS_PER_READ)) {
      const live = await this.rows.byIds(table, policy.key, values);
      const held = new Map<string, Values>();
      for (const { seq, entry } of await this.find([...moving, { column: 'entity_id', values }])) {
        const id = entry.entityId ?? '';
        const state =
          held.get(id) ??
          new Map(columns.map((each) => [each, valueOf(each, live.get(id)?.[each.index])]));
        held.set(id, state);
        const pointsHere = (side: 'old' | 'new') => {
          for (const field of fields) {
            const change = entry.changes[field.name];
            if (change && 'old' in change)
              partsOf(field.columns, change[side]).forEach((value, column) =>
                state.set(column, value),
              );
          }
          return [...pointer].every(([column, value]) =>
            areAlike(column, state.get(column) ?? null, value),
          );
        };
        const isIn = pointsHere('new');
        this.add(id, { seq, isIn, wasIn: pointsHere('old') });
      }
    }
  }

  private add(id: string, move: MembershipChange): void {
    if (!this.moves.get(id)?.push(move)) this.moves.set(id, [move]);
  }

  private find(filters: Filter[]): Promise<StoredEntry[]> {
    return this.source.store.find(filters, { order: 'newestFirst' }, this.rows.connection);
  }
}

/** The entries at which a child joins and leaves are part of its stay. */
function spansOf(newestFirst: MembershipChange[]): SeqRange[] {
  const spans: SeqRange[] = [];
  let open: SeqRange | undefined = (newestFirst[0]?.isIn ?? true) ? {} : undefined;
  for (const { seq, wasIn, isIn } of newestFirst) {
    if (wasIn || isIn) open ??= { to: seq };
    if (wasIn || !open) continue;
    spans.push({ ...open, from: seq });
    open = undefined;
  }
  return open ? [...spans, open] : spans;
}
