import type { AuditEntry } from '../../entry/audit-entry.js';
import type { StoredQuery } from '../../history/audit-query.js';
import { fromCursor, toCursor } from '../../history/cursor.js';
import { LiveRows } from '../../history/live-rows.js';
import { isErased } from '../../store/entry-record.js';
import type { StoredEntry } from '../../store/entry-store.js';
import type { RevertSource } from '../revert-source.js';
import type { DeletionGraph } from './deletion-graph.js';
import { DeletionTracer, MAX_SURVEYED, missingWith } from './deletion-tracer.js';
import { byEntry, DELETE_ACTIONS, type Loss } from './loss.js';
import type { Deletion, DeletionPage } from '../result.js';

const PAGE_SIZE = 50;
const ENTRIES_PER_READ = 200;

interface Traced {
  graph: DeletionGraph;
  roots: Set<Loss>;
  /** The graph has only the beginning of the transaction. */
  isPartial: boolean;
}

/** A page of the deletions among a query's entries that went with no other, and are not undone. */
export async function listDeletions(
  source: RevertSource,
  query: StoredQuery,
  cursor: string | null | undefined,
): Promise<DeletionPage> {
  const { order, limit = PAGE_SIZE } = query.state;
  const deletes = query.where({ column: 'action', values: DELETE_ACTIONS });
  const listed: (Omit<Deletion, 'entry'> & { found: StoredEntry })[] = [];
  let traced = new Map<string, Traced>();
  let after = cursor === undefined || cursor === null ? undefined : fromCursor(order, cursor);
  do {
    const batch = await deletes.find(ENTRIES_PER_READ, after);
    after = batch.length < ENTRIES_PER_READ ? undefined : batch.at(-1)?.seq;
    await LiveRows.reading(source, undefined, async ({ connection }) => {
      const tracer = new DeletionTracer(source, connection);
      traced = await trace(tracer, batch, traced);
      listed.push(...(await stillMissing(tracer, batch, traced)));
    });
  } while (after !== undefined && listed.length <= limit);

  const page = listed.slice(0, limit);
  const last = listed.length > limit ? page.at(-1) : undefined;
  const entries = await query.entriesOf(page.map(({ found }) => found));
  return {
    deletions: page.map(({ isBack, related }, at) => ({
      entry: entries[at] as AuditEntry,
      isBack,
      related,
    })),
    nextCursor: last ? toCursor(order, last.found.seq) : null,
  };
}

/** The graphs of a batch's transactions. A large one spans many batches, and is read once. */
async function trace(tracer: DeletionTracer, batch: StoredEntry[], known: Map<string, Traced>) {
  const { tied } = tracer;
  const isTied = ({ entry }: StoredEntry) =>
    tied.some(({ storedNames }) => storedNames.includes(entry.entityType ?? ''));
  const transactions = new Set(batch.map(({ entry }) => entry.transactionId));
  const traced = new Map([...known].filter(([id]) => transactions.has(id)));
  const fresh = batch.filter((found) => isTied(found) && !traced.has(found.entry.transactionId));
  const groups = fresh.length > 0 ? [fresh] : [];
  for (const group of groups) {
    const ids = [...new Set(group.map(({ entry }) => entry.transactionId))];
    const changes = await tracer.changesAround(group, tied, MAX_SURVEYED);
    const isPartial = changes.length === MAX_SURVEYED;
    if (isPartial && ids.length > 1) {
      // Each gets a survey of its own, so that a large one does not crowd out the others.
      groups.push(...ids.map((id) => group.filter(({ entry }) => entry.transactionId === id)));
      continue;
    }
    const graph = await tracer.graphOf([...changes, ...group]);
    const roots = graph.roots();
    for (const id of ids) traced.set(id, { graph, roots, isPartial });
  }
  return traced;
}

/** The deletions of a batch that went with no other, each with its graph if it is in one. */
async function rootsIn(tracer: DeletionTracer, batch: StoredEntry[], traced: Map<string, Traced>) {
  const candidates = batch.flatMap((found) => {
    const { graph, roots, isPartial } = traced.get(found.entry.transactionId) ?? {};
    const node = graph?.deletions.get(found.seq);
    if (node) return roots?.has(node) ? [{ root: node, graph, isPartial }] : [];
    return tracer.lossOf(found).map((root) => ({ root, graph: undefined, isPartial }));
  });
  const unsure = candidates.filter(({ isPartial }) => isPartial).map(({ root }) => root);
  const parents = await tracer.parentsOf(unsure);
  const graph = await tracer.graphOf([...parents, ...unsure.map(({ found }) => found)]);
  const confirmed = new Set([...graph.roots()].map(({ found }) => found.seq));
  return candidates.filter(({ root, isPartial }) => !isPartial || confirmed.has(root.found.seq));
}

async function stillMissing(
  tracer: DeletionTracer,
  batch: StoredEntry[],
  traced: Map<string, Traced>,
) {
  // Nothing can bring an erased row back, nor what needs it.
  const restorable = batch.filter(
    ({ entry, row }) => entry.action !== 'delete' || !isErased(row, 'changes'),
  );
  const candidates = await rootsIn(tracer, restorable, traced);
  const fateOf = await tracer.fatesOf(
    candidates.flatMap(({ root, graph }) => [root, ...(graph?.lossesOf([root]) ?? [])]),
  );
  return candidates.flatMap(({ root, graph }) => {
    const { backSince, wasBack, isOutOfReach } = fateOf(root);
    const missing = graph ? missingWith([root], graph, fateOf) : [];
    // A row that has been deleted once more is listed under that later deletion.
    const isOver = backSince ? missing.length === 0 : wasBack || isOutOfReach;
    return isOver ? [] : [{ found: root.found, isBack: !!backSince, related: countsOf(missing) }];
  });
}

function countsOf(missing: Loss[]): Deletion['related'] {
  const counts = new Map<string, Deletion['related'][number]>();
  for (const losses of byEntry(missing).values()) {
    const entityType = losses[0].policy.name;
    const count = counts.get(entityType) ?? { entityType, deleted: 0, unlinked: 0 };
    count[losses.every(({ fields }) => fields) ? 'unlinked' : 'deleted']++;
    counts.set(entityType, count);
  }
  return [...counts.values()].sort((one, other) => (one.entityType < other.entityType ? -1 : 1));
}
