import { WRITE_ACTIONS } from '../../history/entry-values.js';
import { LiveRows } from '../../history/live-rows.js';
import type { SqlConnection } from '../../database/sql-connection.js';
import { entityTypesOf } from '../../policy/entity-names.js';
import type { Policy } from '../../policy/policy.js';
import type { Filter } from '../../store/entry-filter.js';
import type { StoredEntry } from '../../store/entry-store.js';
import type { RevertSource } from '../revert-source.js';
import { DeletionGraph } from './deletion-graph.js';
import { fatesOf, type Fate } from './fates.js';
import { byEntry, deleteActionOf, entryWithout, type Loss } from './loss.js';
import { Ties } from './ties.js';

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

  /** The graph of these deletions, and of their transactions' changes to these entities. */
  async graphAround(deletions: StoredEntry[], entities: Policy[]): Promise<DeletionGraph> {
    const transactions = new Set(deletions.map(({ entry }) => entry.transactionId));
    const filters: Filter[] = [
      { column: 'transaction_id', values: [...transactions] },
      { column: 'entity_type', values: entityTypesOf(entities) },
      { column: 'action', values: WRITE_ACTIONS.filter((action) => action !== 'create') },
    ];
    const others =
      entities.length > 0
        ? await this.source.store.find(filters, { order: 'oldestFirst' }, this.rows.connection)
        : [];
    const all = new Map([...others, ...deletions].map((found) => [found.seq, found]));
    return this.graphOf([...all.values()].sort((one, other) => Number(one.seq - other.seq)));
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

  private graphOf(entries: StoredEntry[]): Promise<DeletionGraph> {
    const { ties, rows } = this;
    return DeletionGraph.of(entries, { catalog: this.source.catalog, ties, rows });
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
