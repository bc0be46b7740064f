import { Logger } from '@nestjs/common';
import type { Attribution, Attributor } from '../context/attributor.js';
import type { Clock } from '../context/clock.js';
import { fit, MAX_LENGTHS } from '../entry/limits.js';
import { reasonOf } from '../errors/reason.js';
import { chunksOf } from '../sql/chunks.js';
import type { Filter } from '../store/entry-filter.js';
import type { EntryRecord, EntryRow } from '../store/entry-record.js';
import type { EntryStore } from '../store/entry-store.js';
import type { Sessions } from '../transactions/sessions.js';
import type { EntryDraft } from './entry-composer.js';
import type { PendingEntries } from './pending-entries.js';
import type { Recorder } from './recorder.js';

interface CooldownParts {
  attributor: Attributor;
  clock: Clock;
  store: EntryStore;
  pending: PendingEntries;
  recorder: Recorder;
  sessions: Pick<Sessions, 'joinOrBegin'>;
}

/** Reads are the same if their entries would agree in these columns, which have these lengths. */
const IDENTITY = {
  entity_type: MAX_LENGTHS.entityType,
  entity_id: MAX_LENGTHS.entityId,
  entity_table: MAX_LENGTHS.entityTable,
  tenant_id: MAX_LENGTHS.name,
  actor_id: MAX_LENGTHS.name,
  actor_type: MAX_LENGTHS.name,
  impersonator_id: MAX_LENGTHS.name,
  impersonator_type: MAX_LENGTHS.name,
} satisfies Partial<Record<keyof EntryRow, number>>;

type Identity = Record<keyof typeof IDENTITY, string | null | undefined>;

const MAX_REMEMBERED = 10_000;
const IDS_PER_QUERY = 500;

/** Records an actor's reads of a row once in a while. The log decides, and memory spares it the question. */
export class AccessCooldown {
  /** The time of each read's latest known entry. The one that was learnt first comes first. */
  private readonly recordedAt = new Map<string, number>();
  /** The reads that a request is deciding on or writing. */
  private readonly claims = new Map<string, Promise<unknown>>();

  constructor(private readonly parts: CooldownParts) {}

  /** Records those of the reads that have no entry within `cooldownMs`. */
  async record(drafts: EntryDraft[], cooldownMs: number): Promise<void> {
    // A resolver that fails is left to the recorder, which knows whether that fails the request.
    const attribution = await this.parts.attributor.attribution(() => undefined);
    // Nothing tells one anonymous reader from another.
    if (!attribution.actor) return this.write(drafts);

    const reads = new Map(drafts.map((draft) => [keyOf(identityOf(draft, attribution)), draft]));
    const claimed = () => [...reads.keys()].flatMap((key) => this.claims.get(key) ?? []);
    while (claimed().length > 0) await Promise.allSettled(claimed());

    const now = new Date(this.parts.clock.now()).getTime();
    // Another instance's clock may be ahead, but a time far in the future must not silence the log.
    const isDue = ([key]: [string, EntryDraft]) =>
      Math.abs(now - (this.recordedAt.get(key) ?? -Infinity)) >= cooldownMs;
    const unknown = [...reads].filter(isDue);
    if (unknown.length === 0) return;

    const period = [
      { since: new Date(now - cooldownMs + 1) },
      { until: new Date(now + cooldownMs - 1) },
    ];
    const work = this.writeUnlogged(new Map(unknown), [
      { column: 'actor_id', values: [attribution.actor.id] },
      ...period,
    ]);
    for (const [key] of unknown)
      this.claims.set(
        key,
        work.catch(() => undefined),
      );
    try {
      await work;
    } finally {
      for (const [key] of unknown) this.claims.delete(key);
    }
  }

  private async writeUnlogged(reads: Map<string, EntryDraft>, filters: Filter[]): Promise<void> {
    try {
      for (const row of await this.logged([...reads.values()], filters)) {
        this.remember(row);
        reads.delete(keyOf(row));
      }
    } catch (error) {
      new Logger('AuditTrail').warn(
        `A read is recorded despite its cooldown, as the log cannot be read: ${reasonOf(error)}`,
      );
    }
    if (reads.size > 0) await this.write([...reads.values()]);
  }

  private async logged(drafts: EntryDraft[], filters: Filter[]): Promise<EntryRow[]> {
    await this.parts.pending.beforeRead();
    const rows: EntryRow[][] = [];
    for (const chunk of chunksOf(drafts, IDS_PER_QUERY)) {
      const types = new Set(chunk.flatMap(({ subject }) => subject?.name ?? []));
      const found = await this.parts.store.find(
        [
          { column: 'entity_type', values: [...types] },
          { column: 'entity_id', values: chunk.flatMap(({ entityId }) => entityId ?? []) },
          { column: 'action', values: ['access'] },
          ...filters,
        ],
        { order: 'oldestFirst' },
      );
      rows.push(found.map(({ row }) => row));
    }
    return rows.flat();
  }

  /** Only an entry that the voters pass, and that commits, starts a cooldown. */
  private write(drafts: EntryDraft[]): Promise<void> {
    const { sessions, recorder } = this.parts;
    return sessions.joinOrBegin(undefined, ({ connection, transaction }) => {
      const onComposed = (records: EntryRecord[]) =>
        transaction.afterCommit(() => records.forEach(({ row }) => this.remember(row)));
      return recorder.record([drafts], connection, transaction, { onComposed });
    });
  }

  private remember(row: EntryRow): void {
    if (row.actor_id === null) return;
    const key = keyOf(row);
    this.recordedAt.delete(key);
    this.recordedAt.set(key, Date.parse(row.occurred_at));
    const [oldest = key] = this.recordedAt.keys();
    if (this.recordedAt.size > MAX_REMEMBERED) this.recordedAt.delete(oldest);
  }
}

function identityOf(draft: EntryDraft, attribution: Attribution): Identity {
  const { actor, impersonator } = attribution;
  const { subject, entityId, entityTable, tenantId = attribution.tenantId } = draft;
  return {
    entity_type: subject?.name,
    entity_id: entityId,
    entity_table: entityTable,
    tenant_id: tenantId,
    actor_id: actor?.id,
    actor_type: actor?.type,
    impersonator_id: impersonator?.id,
    impersonator_type: impersonator?.type,
  };
}

function keyOf(identity: Identity): string {
  return JSON.stringify(
    Object.entries(IDENTITY).map(([column, length]) => {
      const value = identity[column as keyof Identity];
      return typeof value === 'string' ? fit(value, length) : null;
    }),
  );
}
