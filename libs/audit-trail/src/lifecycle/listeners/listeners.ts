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
import type { LifecycleConventions } from '../conventions.js';
import { entityChangeOf } from './entity-change.js';
import type { EntityChange, EntityEvent } from './entity-listener.js';
import { ROW_HOOKS, type ListenerHook, type RegisteredListener } from './registrations.js';

/** A running hook. `outer` is the hook whose write triggered it. */
interface HookCall {
  describe(): string;
  depth: number;
  outer?: HookCall;
}

const MAX_DEPTH = 32;
const SHOWN_CALLS = 8;

const AFTER_HOOKS = {
  create: 'afterInsert',
  delete: 'afterRemove',
  update: 'afterUpdate',
  soft_delete: 'afterUpdate',
  restore: 'afterUpdate',
} as const;

// One for all data sources: Node.js 20 never frees a storage, and each slows every promise down.
const currentCall = new AsyncLocalStorage<HookCall>();

/** Calls the application's listeners, one after another by priority. */
export class Listeners {
  private readonly rootEntitiesByTable = new Map<Table, Set<EntityMetadata>>();
  private readonly pendingAfterCommit = new Set<Promise<void>>();
  private readonly committedChanges = new WeakMap<
    object,
    Map<RegisteredListener, EntityChange[]>
  >();

  constructor(
    private readonly registrations: RegisteredListener[],
    schema: Schema,
    private readonly conventions: LifecycleConventions,
  ) {
    const rowListeners = registrations.filter((listener) =>
      ROW_HOOKS.some((hook) => listener.has(hook)),
    );
    for (const entity of rowListeners.flatMap(({ entities }) => [...entities])) {
      if (entity.tableType === 'view') continue;
      const table = schema.capture(entity, [], 'lifecycle');
      schema.includeColumns(entity, conventions.visibleColumnsOf(entity));
      this.rootEntitiesByTable.set(
        table,
        (this.rootEntitiesByTable.get(table) ?? new Set<EntityMetadata>()).add(rootOf(entity)),
      );
    }
  }

  /** Returns undefined if there is no listener, to avoid a promise for every loaded entity. */
  notify(
    hook: ListenerHook,
    metadata: EntityMetadata,
    event: EntityEvent,
  ): Promise<void> | undefined {
    const listeners = this.listenersOf(hook, metadata);
    return listeners.length > 0 ? this.callAll(listeners, hook, metadata, event) : undefined;
  }

  async afterWrite(unit: UnitOfWork): Promise<void> {
    if (this.rootEntitiesByTable.size === 0) return;
    const { schema, manager, transaction } = unit;
    const forCommit: [RegisteredListener, EntityChange][] = [];
    const events = unit.changes().flatMap((row) =>
      [...(this.rootEntitiesByTable.get(row.table) ?? [])].flatMap((root) => {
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
      const hookCall = currentCall.getStore();
      transaction.afterCommit(() => this.queueAfterCommit(transaction, forCommit, hookCall));
    }
    for (const { metadata, change } of events) {
      await this.notify(AFTER_HOOKS[change.action], metadata, { ...change, manager });
    }
  }

  /** Waits for the `afterCommit` hooks that are still running. */
  async idle(): Promise<void> {
    while (this.pendingAfterCommit.size > 0) await Promise.all(this.pendingAfterCommit);
  }

  /**
   * Called at commit for each write that was not rolled back. The hooks run in a microtask, once
   * all of the transaction's changes are collected.
   */
  private queueAfterCommit(
    transaction: object,
    changes: [RegisteredListener, EntityChange][],
    hookCall?: HookCall,
  ): void {
    let byListener = this.committedChanges.get(transaction);
    if (!byListener) {
      const queued = (byListener = new Map<RegisteredListener, EntityChange[]>());
      this.committedChanges.set(transaction, queued);
      const run = outsideMutex(() =>
        Promise.resolve().then(() => this.afterCommit(queued, hookCall)),
      );
      this.pendingAfterCommit.add(run);
      void run.then(() => this.pendingAfterCommit.delete(run));
    }
    for (const [listener, change] of changes) {
      if (!byListener.get(listener)?.push(change)) byListener.set(listener, [change]);
    }
  }

  private async afterCommit(
    byListener: Map<RegisteredListener, EntityChange[]>,
    hookCall?: HookCall,
  ): Promise<void> {
    for (const listener of this.registrations.filter((each) => byListener.has(each))) {
      try {
        const describe = () => `${listener.name}.afterCommit()`;
        await this.withDepthLimit(describe, hookCall, () =>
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

  private listenersOf(hook: ListenerHook, metadata: EntityMetadata): RegisteredListener[] {
    return this.registrations.filter(
      (listener) => listener.entities.has(metadata) && listener.has(hook),
    );
  }

  private async callAll(
    listeners: RegisteredListener[],
    hook: ListenerHook,
    metadata: EntityMetadata,
    event: EntityEvent,
  ): Promise<void> {
    for (const listener of listeners) {
      const describe = () =>
        `${listener.name}.${hook}(${metadata.name} ${entityIdFrom(metadata, event.entity) ?? 'new'})`;
      await this.withDepthLimit(describe, currentCall.getStore(), () => listener.call(hook, event));
    }
  }

  private withDepthLimit(
    describe: () => string,
    outer: HookCall | undefined,
    work: () => unknown,
  ): unknown {
    const hookCall = { describe, depth: (outer?.depth ?? 0) + 1, outer };
    if (hookCall.depth <= MAX_DEPTH) return currentCall.run(hookCall, work);

    const chain: string[] = [];
    for (let ancestor: HookCall | undefined = hookCall; ancestor; ancestor = ancestor.outer)
      chain.unshift(ancestor.describe());
    throw new AuditTrailError(
      `Listeners keep setting each other off, ${MAX_DEPTH} deep: ${chain.slice(0, SHOWN_CALLS).join(' → ')} → … ` +
        `→ ${chain.at(-1)}. Make one of them write only when something is left to change.`,
    );
  }
}
