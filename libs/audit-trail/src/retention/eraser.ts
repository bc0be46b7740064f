import type { Attributor } from '../context/attributor.js';
import type { Dialect } from '../database/dialect.js';
import { chunksOf } from '../sql/chunks.js';
import type { SqlConnection } from '../database/sql-connection.js';
import { AuditTrailError } from '../errors/audit-trail.error.js';
import { objectIn, type Json } from '../entry/json.js';
import { printable } from '../errors/printable.js';
import type { ProgressOptions } from '../entry/progress.js';
import { storedNamesOf } from '../history/entity-filter.js';
import { RowTables } from '../history/row-table.js';
import { erased } from '../integrity/entry-signature.js';
import type { PendingEntries } from '../recording/pending-entries.js';
import { hasValuesIn, type EntryRow, type Part } from '../store/entry-record.js';
import type { Bounds, EntryMaintenanceStore, StoredRow } from '../store/entry-maintenance-store.js';
import type { EntryStore } from '../store/entry-store.js';
import { asEntityId } from '../metadata/entity-id.js';
import { readTarget, type ErasureTarget } from './erasure-target.js';
import { keysRequiredError } from './purger.js';
import { isMaintenanceRecord, type MaintenanceLog } from '../recording/maintenance-log.js';
import type { SealChain } from '../integrity/seal-chain.js';
import type { Catalog } from '../policy/catalog.js';
import type { SealStore } from '../store/seal-store.js';
import type { InTransaction } from '../transactions/session.js';
import type { Transact } from '../transactions/sessions.js';

interface EraserParts {
  catalog: Catalog;
  dialect: Dialect;
  attributor: Attributor;
  store: EntryStore;
  transact: Transact;
  entries: EntryMaintenanceStore;
  seals: SealStore;
  chain: SealChain;
  pending: PendingEntries;
  log: MaintenanceLog;
}

const ENTRIES_PER_TRANSACTION = 100;
const MAX_ATTEMPTS = 5;

class UnchangedError extends AuditTrailError {}

/** Erases the personal values of entries, in every tenant. The entries themselves remain. */
export class Eraser {
  constructor(private readonly parts: EraserParts) {}

  async erase(
    given: ErasureTarget,
    { dryRun, onProgress }: { dryRun?: boolean } & ProgressOptions,
  ): Promise<number> {
    const { chain, seals } = this.parts;
    if (!chain.keyring && (await seals.anySigned())) throw keysRequiredError('erased');
    await this.parts.pending.store();
    const target = await readTarget(given, this.parts.catalog, this.parts.store);

    // An actor's changes are data of the changed entities, and are erased with those.
    const parts: Part[] = 'actorId' in target ? ['details'] : ['changes', 'details'];
    const needsErasure = ({ row }: StoredRow) =>
      !isMaintenanceRecord(row) && parts.some((part) => hasValuesIn(row, part));
    const { positions, record } = await ('actorId' in target
      ? this.ofActor(String(target.actorId), needsErasure)
      : this.ofEntity(target, needsErasure));
    if (dryRun || positions.length === 0) return positions.length;

    const context = { ...record.context, entries: positions.length };
    for (const [index, chunk] of chunksOf(positions, ENTRIES_PER_TRANSACTION).entries()) {
      await this.transactWithRetry(async (current) => {
        // The erasure's entry commits with the first batch, so a failed start records nothing.
        if (index === 0)
          await this.parts.log.record(current, {
            ...record,
            title: printable(record.title),
            context,
          });
        await this.eraseEntries(current.connection, chunk, parts);
      });
      await onProgress?.({
        stage: 'erasing',
        done: index * ENTRIES_PER_TRANSACTION + chunk.length,
      });
    }
    return positions.length;
  }

  /** Retries, as another erasure of the same entries may come between a read and its update. */
  private async transactWithRetry(work: (current: InTransaction) => Promise<void>): Promise<void> {
    for (let attempt = 1; ; attempt++) {
      try {
        return await this.parts.transact(work);
      } catch (error) {
        if (!(error instanceof UnchangedError) || attempt === MAX_ATTEMPTS) throw error;
      }
    }
  }

  private async eraseEntries(
    connection: SqlConnection,
    positions: bigint[],
    parts: Part[],
  ): Promise<void> {
    const { entries, chain } = this.parts;
    const found = await entries.at(positions, connection);
    for (const stored of positions.flatMap((seq) => found.get(seq) ?? [])) {
      const remaining = parts.filter((part) => hasValuesIn(stored.row, part));
      if (
        remaining.length === 0 ||
        (await entries.replace(connection, stored, erased(stored.row, remaining, chain.keyring)))
      )
        continue;
      throw new UnchangedError(
        `Entry ${stored.row.id} cannot be erased: the database changes no row. Is there a rule, ` +
          'a trigger or a policy that keeps this role from updating the table?',
      );
    }
  }

  private async ofActor(id: string, needsErasure: (stored: StoredRow) => boolean) {
    const positions = new Set<bigint>();
    for (const column of ['actor_id', 'impersonator_id'] as const) {
      for await (const stored of this.matching({ filters: [{ column, values: [id] }] })) {
        if (needsErasure(stored)) positions.add(stored.seq);
      }
    }
    return {
      positions: sortedBySeq(positions),
      record: { title: `Erasure of the details of the actor ${id}`, context: { actorId: id } },
    };
  }

  /** Finds a row's entries, including those under primary keys that the row had earlier. */
  private async ofEntity(
    { entity, id, entityTable: given }: Exclude<ErasureTarget, { actorId: unknown }>,
    needsErasure: (stored: StoredRow) => boolean,
  ) {
    const { catalog, store, dialect } = this.parts;
    const { names, ids = [] } = storedNamesOf(catalog, entity, id);
    const metadata = catalog.subjectOf(entity)?.metadata;
    const key = metadata?.primaryColumns.map(({ propertyPath }) => propertyPath) ?? [];
    const table = metadata && catalog.schema.findTable(metadata);
    const tables = await RowTables.of(store, dialect.tables, { table, names, ids });
    const scope = { tenantId: this.parts.attributor.tenantId() };
    const entityTable =
      given === undefined ? tables.choose(scope, 'give its "entityTable"') : given;
    const positions = new Set<bigint>();
    const keyRanges: { ids: string[]; through?: bigint }[] = [{ ids }];

    for (const { ids: values, through } of keyRanges) {
      let own: bigint[] = [];
      let earlier: typeof keyRanges = [];
      for await (const stored of this.matching({
        through,
        filters: [
          { column: 'entity_type', values: names },
          { column: 'entity_id', values },
        ],
      })) {
        // Reads, and entries of format 1, name no table. They are about their tenant's row.
        const { entity_table: named, tenant_id: tenantId } = stored.row;
        if ((named ?? tables.ofTenant(tenantId)) !== entityTable) continue;
        const hasNewKey = acquiresKey(stored.row, key);
        const former =
          hasNewKey && stored.row.action !== 'create' ? formerIdOf(stored.row, key) : undefined;
        // A former key may have been another row's before it was this one's.
        if (through !== undefined && hasNewKey) [own, earlier] = [[], []];
        if (former !== undefined) earlier.push({ ids: [former], through: stored.seq });
        if (needsErasure(stored)) own.push(stored.seq);
      }
      own.forEach((seq) => positions.add(seq));
      keyRanges.push(...earlier);
    }

    const [entityType = null, entityId = null] = [names[0], ids.at(-1)];
    return {
      positions: sortedBySeq(positions),
      record: {
        title: `Erasure of the values of ${entityType} ${entityId}`,
        entityType,
        entityId,
        entityTable: entityTable ?? undefined,
        context: {},
      },
    };
  }

  private matching(bounds: Bounds): AsyncIterable<StoredRow> {
    return this.parts.entries.within([{}], bounds);
  }
}

/**
 * Oldest first, so that a rerun of an interrupted erasure can still trace the row's earlier keys.
 */
function sortedBySeq(positions: Set<bigint>): bigint[] {
  return [...positions].sort((one, other) => (one < other ? -1 : 1));
}

/** Whether an entry gives the row its key. Goes by field names, which an erasure keeps. */
function acquiresKey({ action, changed_fields: fields }: EntryRow, key: string[]): boolean {
  return (
    action === 'create' || (action !== 'delete' && key.some((path) => fields.includes(`,${path},`)))
  );
}

function formerIdOf({ entity_id: id, changes: text }: EntryRow, key: string[]): string | undefined {
  const changes = objectIn(text) as Record<string, { old?: Json } | null>;
  const old = key.flatMap((path): [string, Json][] => {
    const value = changes[path]?.old;
    return value === undefined ? [] : [[path, value]];
  });
  if (!old[0]) return undefined;
  const value =
    key.length === 1 ? old[0][1] : { ...objectIn(id ?? ''), ...Object.fromEntries(old) };
  return asEntityId(value);
}
