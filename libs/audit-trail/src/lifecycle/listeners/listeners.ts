import { AsyncLocalStorage } from 'node:async_hooks';
import { Logger } from '@nestjs/common';
import type { EntityMetadata } from 'typeorm';
import { outsideMutex } from '../../transactions/connection-mutex.js';
import type { UnitOfWork } from '../../capture/statements/unit-of-work.js';
import { AuditTrailError } from '../../errors/audit-trail.error.js';
import { entityIdFrom } from '../../metadata/entity-id.js';
import { rootOf } from '../../metadata/inheritance.js';
import type { Schema } from '../../metadata/schema.js';
import { latestRowOf, type Table } from '../../metadata/table.js';
import type { Conventions } from '../conventions.js';
import { entityChangeOf } from './entity-change.js';
import type { EntityChange, EntityEvent } from './entity-listener.js';
import { ROW_HOOKS, type Hook, type Registration } from './registrations.js';

/** A hook that is running, and the one whose write has set it off. */
interface Cause {
  describe(): string;
  depth: number;
  outer?: Cause;
}

const MAX_DEPTH = 32;
const SHOWN_CAUSES = 8;

const AFTER_HOOKS = {
  create: 'afterInsert',
  delete: 'afterRemove',
  update: 'afterUpdate',
  soft_delete: 'afterUpdate',
  restore: 'afterUpdate',
} as const;

/** Calls the application's listeners, one after another by priority. */
export class Listeners {
  private readonly causes = new AsyncLocalStorage<Cause>();
  private readonly mapped = new Map<Table, Set<EntityMetadata>>();
  private readonly running = new Set<Promise<void>>();
  private readonly committed = new WeakMap<object, Map<Registration, EntityChange[]>>();

  constructor(
    private readonly registrations: Registration[],
    schema: Schema,
    private readonly conventions: Conventions,
  ) {
    const wanted = registrations.filter((listener) => ROW_HOOKS.some((hook) => listener.has(hook)));
    for (const entity of wanted.flatMap(({ entities }) => [...entities])) {
      if (entity.tableType === 'view') continue;
      const table = schema.capture(entity, [], 'lifecycle');
      schema.includeColumns(entity, conventions.visibleColumnsOf(entity));
      this.mapped.set(
        table,
        (this.mapped.get(table) ?? new Set<EntityMetadata>()).add(rootOf(entity)),
      );
    }
  }

  /** Gives no promise where nobody listens, as loads are many. */
  notify(hook: Hook, metadata: EntityMetadata, event: EntityEvent): Promise<void> | undefined {
    const listeners = this.listenersOf(hook, metadata);
    return listeners.length > 0 ? this.callAll(listeners, hook, metadata, event) : undefined;
  }

  async afterWrite(unit: UnitOfWork): Promise<void> {
    if (this.mapped.size === 0) return;
    const { schema, manager, transaction } = unit;
    const forCommit: [Registration, EntityChange][] = [];
    const events = unit.changes().flatMap((row) =>
      [...(this.mapped.get(row.table) ?? [])].flatMap((root) => {
        const metadata = schema.entityOf(row.table, latestRowOf(row), root);
        const change = entityChangeOf(metadata, row, this.conventions);
        if (!change) return [];
        this.listenersOf('afterCommit', metadata).forEach((listener) =>
          forCommit.push([listener, change]),
        );
        return [{ metadata, change }];
      }),
    );
    if (forCommit.length > 0) {
      const cause = this.causes.getStore();
      transaction.afterCommit(() => this.gather(transaction, forCommit, cause));
    }
    for (const { metadata, change } of events) {
      await this.notify(AFTER_HOOKS[change.action], metadata, { ...change, manager });
    }
  }

  /** Waits for the `afterCommit` hooks that are still running. */
  async idle(): Promise<void> {
    while (this.running.size > 0) await Promise.all(this.running);
  }

  /** Each surviving write of a transaction hands in its changes; a moment later, all go out. */
  private gather(
    transaction: object,
    changes: [Registration, EntityChange][],
    cause?: Cause,
  ): void {
    let byListener = this.committed.get(transaction);
    if (!byListener) {
      const gathered = (byListener = new Map<Registration, EntityChange[]>());
      this.committed.set(transaction, gathered);
      const run = outsideMutex(() =>
        Promise.resolve().then(() => this.afterCommit(gathered, cause)),
      );
      this.running.add(run);
      void run.then(() => this.running.delete(run));
    }
    for (const [listener, change] of changes) {
      if (!byListener.get(listener)?.push(change)) byListener.set(listener, [change]);
    }
  }

  private async afterCommit(
    byListener: Map<Registration, EntityChange[]>,
    cause?: Cause,
  ): Promise<void> {
    for (const listener of this.registrations.filter((each) => byListener.has(each))) {
      try {
        const describe = () => `${listener.name}.afterCommit()`;
        await this.within(describe, cause, () =>
          listener.call('afterCommit', { changes: byListener.get(listener) }),
        );
      } catch (error) {
        new Logger('AuditTrail').error(
          `${listener.name}.afterCommit() failed. The write stands.`,
          error instanceof Error ? error.stack : error,
        );
      }
    }
  }

  private listenersOf(hook: Hook, metadata: EntityMetadata): Registration[] {
    return this.registrations.filter(
      (listener) => listener.entities.has(metadata) && listener.has(hook),
    );
  }

  private async callAll(
    listeners: Registration[],
    hook: Hook,
    metadata: EntityMetadata,
    event: EntityEvent,
  ): Promise<void> {
    for (const listener of listeners) {
      const describe = () =>
        `${listener.name}.${hook}(${metadata.name} ${entityIdFrom(metadata, event.entity) ?? 'new'})`;
      await this.within(describe, this.causes.getStore(), () => listener.call(hook, event));
    }
  }

  private within(describe: () => string, outer: Cause | undefined, work: () => unknown): unknown {
    const cause = { describe, depth: (outer?.depth ?? 0) + 1, outer };
    if (cause.depth <= MAX_DEPTH) return this.causes.run(cause, work);

    const chain: string[] = [];
    for (let link: Cause | undefined = cause; link; link = link.outer)
      chain.unshift(link.describe());
    throw new AuditTrailError(
      `Listeners keep setting each other off, ${MAX_DEPTH} deep: ${chain.slice(0, SHOWN_CAUSES).join(' → ')} → … ` +
        `→ ${chain.at(-1)}. Make one of them write only when something is left to change.`,
    );
  }
}
