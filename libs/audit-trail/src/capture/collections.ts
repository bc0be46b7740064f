import { canonicalJson, type Json } from '../entry/json.js';
import { entityIdOf, entityIdsMeantBy, keyValueOf } from '../metadata/entity-id.js';
import type { Schema } from '../metadata/schema.js';
import {
  cellsOf,
  fingerprint,
  latestRowOf,
  plainChange,
  type Collection,
  type Reference,
  type Row,
  type RowChange,
  type Table,
} from '../metadata/table.js';
import type { CollectionWrite, CapturedChange, MemberChange } from './changes.js';

type ImageSide = 'before' | 'after';

/** A row change that added a member to a collection (`after`), or removed one (`before`). */
interface MemberMove {
  side: ImageSide;
  row: Row;
}

/** Finds the rows that an operation's collections involve, and that it has not changed. */
export interface RelatedRows {
  /**
   * The rows that these tuples refer to, under the same keys, each as a change from itself to itself.
   * A tuple's key is its JSON.
   */
  find(through: Reference, tuples: ReadonlyMap<string, Row>): Promise<Map<string, CapturedChange>>;
  /** Whether junction rows may have been written before their owner. */
  mayPrecedeOwner(collection: Collection): boolean;
  noteMissingOwner(collection: Collection): void;
  /** All the junction rows of these new owners. */
  linksOf(collection: Collection, owners: Row[]): Promise<Row[]>;
}

/** A row of which only the referenced columns are known. Undefined unless they include its key. */
export function rowFromReference(
  { target, targetColumns }: Reference,
  tuple: Row,
): Row | undefined {
  if (!target.key.every((column) => targetColumns.includes(column))) return undefined;
  return target.columns.map((column) => tuple[targetColumns.indexOf(column)] ?? null);
}

export function hasCollections({ collections, ownCollections }: Table): boolean {
  return collections.length + ownCollections.length > 0;
}

/** Turns changes of junction rows and of children into changes of their owners' collections. */
export class CollectionTracker {
  /** Owners and members whose own rows the operation has not changed. */
  private readonly unchanged: CapturedChange[] = [];
  private readonly collections = new Map<RowChange, Map<string, MemberChange>>();

  constructor(
    private readonly schema: Schema,
    private readonly related: RelatedRows,
    private readonly rows: CapturedChange[],
    private readonly collectionWrites: readonly CollectionWrite[] = [],
  ) {}

  async entityChanges(): Promise<CapturedChange[]> {
    const collections = [...new Set(this.rows.map((change) => change.table))].flatMap((table) => [
      ...table.collections,
      ...table.ownCollections.filter((each) => this.related.mayPrecedeOwner(each)),
    ]);
    for (const collection of new Set(collections)) await this.track(collection);

    return this.changes
      .filter(({ table }) => table.isCaptured)
      .map((change) => {
        const found = this.collections.get(change);
        if (!found) return change;
        const { entityTable, redactions, collections = [] } = change;
        const all = new Map([...collections, ...found]);
        return { ...plainChange(change), entityTable, redactions, collections: all };
      });
  }

  private get changes(): CapturedChange[] {
    return this.unchanged.length > 0 ? this.rows.concat(this.unchanged) : this.rows;
  }

  private async track(collection: Collection): Promise<void> {
    // Junction rows count for every owner; children count only if saved through the parent.
    const { isManyToMany } = collection.relation;
    const isWrittenThrough = this.writtenThroughTest(collection);
    if (!isManyToMany && !isWrittenThrough) return;
    const moves = await this.withEarlierLinks(
      collection,
      this.rows.flatMap((change) => movesOf(collection, change)),
    );
    const ownerOf = await this.findTargets(collection, moves);
    const memberOf = collection.toMember && (await this.findTargets(collection.toMember, moves));

    const balances = new Map<RowChange, Map<string, { id: Json; balance: number }>>();
    for (const move of moves) {
      const owner = ownerOf(move);
      if (!owner && move.side === 'after') this.related.noteMissingOwner(collection);
      if (!owner || !(isManyToMany || isWrittenThrough?.(owner))) continue;
      const members = balances.get(owner) ?? new Map<string, { id: Json; balance: number }>();
      const found = memberOf?.(move);
      const id = keyValueOf(
        collection.memberKey,
        memberOf ? (found?.[move.side] ?? latestRowOf(found ?? {})) : move.row,
      );
      const member = members.get(canonicalJson(id)) ?? { id, balance: 0 };
      member.balance += move.side === 'after' ? 1 : -1;
      balances.set(owner, members.set(canonicalJson(id), member));
    }

    for (const [owner, members] of balances) {
      const idsWith = (sign: number) =>
        [...members.values()]
          .filter(({ balance }) => Math.sign(balance) === sign)
          .map(({ id }) => id)
          .sort(compareIds);
      const [added, removed] = [idsWith(1), idsWith(-1)];
      if (added.length + removed.length > 0) {
        const change = { added, removed, isWrittenThrough: isWrittenThrough?.(owner) ?? false };
        const known = this.collections.get(owner) ?? new Map<string, MemberChange>();
        this.collections.set(owner, known.set(collection.relation.propertyPath, change));
      }
    }
  }

  /** A new owner's first members are all its junction rows, also those that were written before it. */
  private async withEarlierLinks(
    collection: Collection,
    moves: MemberMove[],
  ): Promise<MemberMove[]> {
    if (!this.related.mayPrecedeOwner(collection)) return moves;
    const { columns, target, targetColumns } = collection;
    const created = this.rows.flatMap(({ table: changed, before, after }) =>
      changed === target && !before && after ? [cellsOf(after, targetColumns)] : [],
    );
    const links = await this.related.linksOf(collection, created);
    const isNew = new Set(created.map((tuple) => JSON.stringify(tuple)));
    // A new owner may have the key of one that has gone, whose links are its own.
    const wasTaken = new Set(
      this.rows.flatMap(({ table: changed, before }) =>
        changed === target && before ? fingerprint(before, targetColumns) : [],
      ),
    );
    const isOfOtherOwner = ({ side, row }: MemberMove) => {
      const key = fingerprint(row, columns);
      return !isNew.has(key) || (side === 'before' && wasTaken.has(key));
    };
    return [
      ...moves.filter(isOfOtherOwner),
      ...links.map((row): MemberMove => ({ side: 'after', row })),
    ];
  }

  private writtenThroughTest({ relation, target }: Collection) {
    const { entityMetadata, propertyPath } = relation;
    const parents = new Set(
      this.collectionWrites
        .filter((write) => write.relation.propertyPath === propertyPath)
        .filter((write) => this.schema.findTable(write.relation.entityMetadata) === target)
        .flatMap((write) => entityIdsMeantBy(entityMetadata, write.parent()))
        // A collation may find the parent by another spelling than its own.
        .map((id) => id.toLowerCase()),
    );
    const key = this.schema.keyOf(entityMetadata);
    const isWrittenThrough = (owner: RowChange) =>
      parents.has(entityIdOf(key, latestRowOf(owner)).toLowerCase());
    return parents.size > 0 ? isWrittenThrough : undefined;
  }

  /** Finds the referenced rows among the operation's changes, by old or new key, and reads the others. */
  private async findTargets(through: Reference, moves: MemberMove[]) {
    const { columns, target, targetColumns } = through;
    const known = {
      before: new Map<string, RowChange>(),
      after: new Map<string, RowChange>(),
    };
    const byKey = new Map<string, RowChange>();
    const remember = (change: CapturedChange) => {
      for (const side of ['before', 'after'] as const) {
        const row = change[side];
        if (row) known[side].set(fingerprint(row, targetColumns), change);
      }
      if (change.after) byKey.set(fingerprint(change.after, target.key), change);
      return change;
    };
    const ownerOf = ({ side, row }: MemberMove) => {
      const reference = fingerprint(row, columns);
      return (
        known[side].get(reference) ?? known.after.get(reference) ?? known.before.get(reference)
      );
    };

    this.changes.filter(({ table }) => table === target).forEach(remember);
    const strays = moves.filter((move) => !ownerOf(move));
    const tuples = new Map(
      strays.map(({ row }) => [fingerprint(row, columns), cellsOf(row, columns)]),
    );
    for (const [reference, found] of await this.related.find(through, tuples)) {
      const changed = byKey.get(fingerprint(latestRowOf(found), target.key));
      if (!changed) this.unchanged.push(remember(found));
      known.after.set(reference, changed ?? found);
    }
    return ownerOf;
  }
}

function movesOf(collection: Collection, change: RowChange): MemberMove[] {
  if (change.table !== collection.table) return [];
  const { columns, relation, table, memberKey, toMember } = collection;
  // A child that is soft-deleted as an orphan keeps its foreign key, yet leaves the collection.
  const deleteDate = relation.isOneToMany
    ? relation.inverseEntityMetadata.deleteDateColumn
    : undefined;
  const deletedAt = table.columns.find(({ name }) => name === deleteDate?.databaseName);
  const wasSoftDeleted =
    deletedAt && !change.before?.[deletedAt.index] && change.after?.[deletedAt.index];

  const moves = (['before', 'after'] as const).flatMap((side) => {
    const row = side === 'after' && wasSoftDeleted ? undefined : change[side];
    return row && !cellsOf(row, columns).includes(null) ? [{ side, row }] : [];
  });
  const places = moves.map(({ row }) =>
    fingerprint(row, [...columns, ...(toMember?.columns ?? memberKey.values())]),
  );
  return places[0] === places[1] ? [] : moves;
}

export function compareIds(one: Json, other: Json): number {
  if (typeof one === 'number' && typeof other === 'number') return one - other;
  const [first, second] = [canonicalJson(one), canonicalJson(other)];
  return first.length - second.length || (first < second ? -1 : 1);
}
