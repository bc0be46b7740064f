import { WRITE_ACTIONS } from '../../history/entry-values.js';
import { LiveRows } from '../../history/live-rows.js';
import type { SqlConnection } from '../../database/sql-connection.js';
import { entityIdWith } from '../../metadata/recorded.js';
import { entityTypesOf } from '../../policy/entity-names.js';
import type { Policy } from '../../policy/policy.js';
import type { Filter } from '../../store/entry-filter.js';
import type { StoredEntry } from '../../store/entry-store.js';
import type { RevertSource } from '../revert-source.js';
import { DeletionGraph } from './deletion-graph.js';
import { fatesOf, type Fate } from './fates.js';
import { FormerRows } from './former-rows.js';
import { byEntry, DELETE_ACTIONS, deleteActionOf, entryWithout, type Loss } from './loss.js';
import { Ties } from './ties.js';

/** So many entries of a transaction are read just to tell what went with a row. A restore reads all. */
export const MAX_SURVEYED = 10_000;

/** Finds what went with deletions, and what of that is still missing. It locks nothing. */
export class DeletionTracer {
  private readonly rows: LiveRows;
  private readonly ties: Ties;

  constructor(
    private readonly source: RevertSource,
    connection: SqlConnection,
  ) {
    this.rows = new LiveRows(source.catalog.schema, source.dialect, connection, 'none');
    this.ties = new Ties(source);
  }

  /** The entities that a deletion of these entries' rows may have changed. */
  reachedBy(entries: StoredEntry[]): Policy[] {
    const { catalog } = this.source;
    const types = new Set(entries.map(({ entry }) => entry.entityType));
    return this.ties.reachedFrom(
      [...types].flatMap((type) => catalog.policyNamed(type)?.table ?? []),
    );
  }

  /** The entities that point at another, or are pointed at. */
  get tied(): Policy[] {
    return this.ties.reachedFrom(this.source.catalog.schema.tables);
  }

  /** The first `limit` changes that these deletions' transactions made to these entities. */
  async changesAround(
    deletions: StoredEntry[],
    entities: Policy[],
    limit?: number,
  ): Promise<StoredEntry[]> {
    if (entities.length === 0) return [];
    return this.inTransactionsOf(deletions, limit, [
      { column: 'entity_type', values: entityTypesOf(entities) },
      { column: 'action', values: WRITE_ACTIONS.filter((action) => action !== 'create') },
    ]);
  }

  /** The deletions of the rows that these point at. It finds them by id, however large the transactions. */
  async parentsOf(deletions: Loss[]): Promise<StoredEntry[]> {
    const former = new FormerRows(this.rows);
    await former.load(deletions.filter(({ found }) => found.entry.action === 'soft_delete'));
    const parents: StoredEntry[] = [];
    for (const tie of new Set(deletions.flatMap(({ policy }) => this.ties.of(policy)))) {
      const policies = this.source.catalog.policiesOn(tie.target);
      const key = policies[0]?.key;
      if (!key || tie.manyToMany) continue;
      const holders = deletions.filter(({ policy }) => this.ties.of(policy).includes(tie));
      const ids = holders.map((holder) => {
        const values = tie.columns.map((column) => former.valueIn(holder, column));
        return entityIdWith(
          key,
          new Map(tie.targetColumns.map((each, at) => [each, values[at] ?? null])),
        );
      });
      const found = await this.inTransactionsOf(
        holders.map((each) => each.found),
        undefined,
        [
          { column: 'entity_type', values: entityTypesOf(policies) },
          { column: 'entity_id', values: [...new Set(ids)] },
          { column: 'action', values: DELETE_ACTIONS },
        ],
      );
      parents.push(...found);
    }
    return parents;
  }

  graphOf(entries: StoredEntry[]): Promise<DeletionGraph> {
    const { ties, rows } = this;
    const distinct = [...new Map(entries.map((found) => [found.seq, found])).values()];
    distinct.sort((one, other) => Number(one.seq - other.seq));
    return DeletionGraph.of(distinct, { catalog: this.source.catalog, ties, rows });
  }

  /** The row that an entry deleted, if it did and the entity is still audited. */
  lossOf(found: StoredEntry): Loss[] {
    const policy = deleteActionOf(found) && this.source.catalog.policyNamed(found.entry.entityType);
    return policy ? [{ found, policy }] : [];
  }

  fatesOf(losses: Loss[]): Promise<(loss: Loss) => Fate> {
    return fatesOf(losses, this.source, this.rows.connection);
  }

  /**
   * A transaction's entries, without the rows that reverts have brought back since, and without the
   * references and links that came back with those.
   */
  async withoutRestored(entries: StoredEntry[]): Promise<StoredEntry[]> {
    const rowOf = ({ entry }: StoredEntry) => `${entry.entityType} ${entry.entityId}`;
    const created = new Set(entries.filter(({ entry }) => entry.action === 'create').map(rowOf));
    const deletions = entries.flatMap((found) =>
      created.has(rowOf(found)) ? [] : this.lossOf(found),
    );
    const fateOf = await this.fatesOf(deletions);
    const restored = new Set(
      deletions
        .filter((each) => fateOf(each).backSince?.entry.context.revertedEntryId)
        .map(({ found }) => found.seq),
    );
    if (restored.size === 0) return entries;

    const graph = await this.graphOf(entries);
    const causes = [...restored].flatMap((seq) => graph.deletions.get(seq) ?? []);
    const cuts = graph.lossesOf(causes, ({ fields }) => !!fields);
    const fateOfCut = await this.fatesOf(cuts);
    const mended = byEntry(cuts.filter((each) => fateOfCut(each).backSince));
    return entries.flatMap((found) => {
      if (restored.has(found.seq)) return [];
      const losses = mended.get(found.seq);
      return losses && found.entry.action !== 'delete' ? (entryWithout(losses) ?? []) : found;
    });
  }

  private inTransactionsOf(entries: StoredEntry[], limit: number | undefined, filters: Filter[]) {
    const values = [...new Set(entries.map(({ entry }) => entry.transactionId))];
    const all: Filter[] = [{ column: 'transaction_id', values }, ...filters];
    return this.source.store.find(all, { order: 'oldestFirst', limit }, this.rows.connection);
  }
}

/**
 * What went with these deletions and has yet to come back. While their rows are back, whatever was
 * restored once and then removed again has been removed on purpose.
 */
export function missingWith(
  deletions: Loss[],
  graph: DeletionGraph,
  fateOf: (loss: Loss) => Fate,
): Loss[] {
  const areBack = deletions.every((each) => fateOf(each).backSince);
  const isReachable = (loss: Loss) => {
    const { backSince, wasBack, isOutOfReach } = fateOf(loss);
    return !!backSince || !(isOutOfReach || (areBack && wasBack));
  };
  return graph.lossesOf(deletions, isReachable).filter((loss) => !fateOf(loss).backSince);
}
