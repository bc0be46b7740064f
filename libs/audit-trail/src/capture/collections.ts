import type { Dialect } from '../database/dialect.js';
import type { SqlConnection } from '../database/sql-connection.js';
import { canonicalJson, type Json } from '../entry/json.js';
import { entityIdOf, entityIdsMeantBy, keyValueOf } from '../metadata/entity-id.js';
import { junctionOf } from '../metadata/relations.js';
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
import type { Transaction } from '../transactions/transaction.js';

type ImageSide = 'before' | 'after';

/** A row change that added a member to a collection (`after`), or removed one (`before`). */
interface MemberMove {
  side: ImageSide;
  row: Row;
}

/** Turns changes of junction rows and of children into changes of their owners' collections. */
export class CollectionTracker {
  /** Owners and members whose own rows the operation has not changed. */
  private readonly unchanged: RowChange[] = [];
  private readonly collections = new Map<RowChange, Map<string, MemberChange>>();

  constructor(
    private readonly schema: Schema,
    private readonly dialect: Dialect,
    private readonly connection: SqlConnection,
    private readonly transaction: Transaction,
    private readonly rows: RowChange[],
    private readonly collectionWrites: readonly CollectionWrite[],
  ) {}

  async entityChanges(): Promise<CapturedChange[]> {
    const collections = [...new Set(this.rows.map((change) => change.table))].flatMap((table) => [
      ...table.collections,
      ...table.ownCollections.filter((each) => this.mayPrecedeOwner(each)),
    ]);
    for (const collection of new Set(collections)) await this.track(collection);
    return this.changes
      .filter(({ table }) => table.isCaptured)
      .map((change) => {
        const { tables } = this.dialect;
        const entityTable = tables.ofRow(this.connection, change.table, latestRowOf(change));
        const collections = this.collections.get(change);
        const captured = collections ? { ...plainChange(change), collections } : change;
        // Assigned in place, as a copy would unpack every row of a large statement.
        return entityTable === null ? captured : Object.assign(captured, { entityTable });
      });
  }

  private get changes(): RowChange[] {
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
      if (!owner && move.side === 'after') this.transaction.forwardReferences.add(collection);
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

  private mayPrecedeOwner(collection: Collection): boolean {
    const junction = junctionOf(collection.relation);
    if (!junction) return false;
    return !junction.hasForeignKeys || this.transaction.forwardReferences.has(collection);
  }

  /** A new owner's first members are all its junction rows, also those that were written before it. */
  private async withEarlierLinks(
    collection: Collection,
    moves: MemberMove[],
  ): Promise<MemberMove[]> {
    if (!this.mayPrecedeOwner(collection)) return moves;
    const { table, columns, target, targetColumns } = collection;
    const created = this.rows.flatMap(({ table: changed, before, after }) =>
      changed === target && !before && after ? [cellsOf(after, targetColumns)] : [],
    );
    const links = await this.dialect.rows.find(this.connection, table, columns, created, 'none');
    const isNew = new Set(created.map((tuple) => JSON.stringify(tuple)));
    return [
      ...moves.filter(({ row }) => !isNew.has(fingerprint(row, columns))),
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
  private async findTargets({ columns, target, targetColumns }: Reference, moves: MemberMove[]) {
    const known = {
      before: new Map<string, RowChange>(),
      after: new Map<string, RowChange>(),
    };
    const byKey = new Map<string, RowChange>();
    const remember = (change: RowChange) => {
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
    const adopt = (row: Row) =>
      byKey.get(fingerprint(row, target.key)) ?? remember(this.addUnchanged(target, row));
    const unknown = () => {
      const strays = moves.filter((move) => !ownerOf(move));
      return new Map(strays.map(({ row }) => [fingerprint(row, columns), cellsOf(row, columns)]));
    };
    const find = (tuples: Row[], lock: 'none' | 'share') =>
      this.dialect.rows.find(this.connection, target, targetColumns, tuples, lock);

    this.changes.filter(({ table }) => table === target).forEach(remember);
    (await find([...unknown().values()], 'none')).forEach(adopt);
    // Left over: owners newer than the transaction's snapshot, or equal only by collation.
    for (const [reference, tuple] of unknown()) {
      const [row] = await find([tuple], 'share');
      if (row) known.after.set(reference, adopt(row));
    }
    // If row-level security hides an owner, the junction row has all that its entry needs.
    const isKey = target.key.every((column) => targetColumns.includes(column));
    if (
      isKey &&
      unknown().size > 0 &&
      (await this.dialect.access.hidesRows(this.connection, target))
    ) {
      const schema = (await this.dialect.tables.schemas?.query(this.connection, target)) ?? null;
      for (const tuple of unknown().values()) {
        const cells = target.columns.map((column) => tuple[targetColumns.indexOf(column)] ?? null);
        adopt([...cells, schema]);
      }
    }
    return ownerOf;
  }

  private addUnchanged(table: Table, row: Row): RowChange {
    const change = { table, before: row, after: row };
    this.unchanged.push(change);
    return change;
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
