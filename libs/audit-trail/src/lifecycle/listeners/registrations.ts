import type { DiscoveryService } from '@nestjs/core';
import type { DataSource, EntityMetadata } from 'typeorm';
import { AuditTrailError } from '../../errors/audit-trail.error.js';
import { checkOptions, hasMethod, mustBe, mustBeEntityTarget } from '../../validation/checks.js';
import { markedProviders, type MarkedProvider } from '../../discovery/marked-providers.js';
import { familyOf } from '../../metadata/inheritance.js';
import { LISTENER, type EntityListener, type EntityListenerOptions } from './entity-listener.js';

export type ListenerHook = keyof EntityListener;

export const ROW_HOOKS: ListenerHook[] = [
  'afterInsert',
  'afterUpdate',
  'afterRemove',
  'afterCommit',
];
const HOOKS: ListenerHook[] = [
  'beforeInsert',
  'beforeUpdate',
  'beforeRemove',
  'afterLoad',
  ...ROW_HOOKS,
];

/** An `@EntityListener()` provider, and the entities that it listens to. */
export interface RegisteredListener {
  name: string;
  entities: ReadonlySet<EntityMetadata>;
  has(hook: ListenerHook): boolean;
  call(hook: ListenerHook, event: unknown): unknown;
}

export function listenerProviders(discovery: DiscoveryService) {
  return markedProviders<EntityListenerOptions>(discovery, LISTENER);
}

export function checkListenerOptions(providers: MarkedProvider<EntityListenerOptions>[]): void {
  for (const { type, mark } of providers) {
    checkOptions(`@EntityListener() on ${type.name}`, mark, {
      entity: mustBeEntityTarget,
      priority: mustBe('a number', Number.isFinite),
    });
  }
}

/** One data source's listeners, highest priority first. Nest may not have built them yet. */
export function registeredListenersOf(
  providers: MarkedProvider<EntityListenerOptions>[],
  dataSource: DataSource,
): RegisteredListener[] {
  return providers
    .toSorted((one, other) => (other.mark.priority ?? 0) - (one.mark.priority ?? 0))
    .map((provider): RegisteredListener => ({
      name: provider.type.name,
      entities: listenedEntities(provider.mark, dataSource),
      has: (hook) => hasMethod(provider.instance() ?? provider.type.prototype, hook),
      call: (hook, event) =>
        (provider.instance() as Record<ListenerHook, (event: unknown) => unknown>)[hook](event),
    }))
    .filter(({ entities }) => entities.size > 0);
}

/**
 * Changes if the listeners' hooks do. A hook that is an arrow function exists only on an instance.
 */
export function signatureOf(providers: MarkedProvider<EntityListenerOptions>[]): string {
  return JSON.stringify(providers.map((provider) => [provider.type.name, hooksOf(provider)]));
}

export function checkHooks(providers: MarkedProvider<EntityListenerOptions>[]): void {
  const withoutHooks = providers.find((provider) => hooksOf(provider).length === 0);
  if (!withoutHooks) return;
  throw new AuditTrailError(
    `@EntityListener() on ${withoutHooks.type.name}: it has none of the methods ${HOOKS.join(', ')}.`,
  );
}

function hooksOf(provider: MarkedProvider<unknown>): ListenerHook[] {
  return HOOKS.filter((hook) => hasMethod(provider.instance() ?? provider.type.prototype, hook));
}

export function listenedEntities(
  mark: EntityListenerOptions,
  dataSource: DataSource,
): Set<EntityMetadata> {
  const all = dataSource.entityMetadatas.filter(({ tableType }) => !tableType.includes('junction'));
  if (!('entity' in mark)) return new Set(all);

  const { entity } = mark;
  const named =
    entity && dataSource.hasMetadata(entity) ? familyOf(dataSource.getMetadata(entity)) : [];
  const subclasses = all.filter(
    ({ target }) =>
      typeof entity === 'function' &&
      typeof target === 'function' &&
      target.prototype instanceof entity,
  );
  return new Set([...named, ...subclasses]);
}
