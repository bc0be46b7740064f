import type { Type } from '@nestjs/common';
import type { DiscoveryService } from '@nestjs/core';
import { AuditTrailError } from '../errors/audit-trail.error.js';

/** A provider whose class has one of the library's decorators. */
export interface MarkedProvider<Mark> {
  type: Type;
  /** The metadata that the decorator stored. */
  mark: Mark;
  /** Nest may replace the instance until the boot is over. */
  instance(): object | undefined;
}

/** Lists each decorated provider once, even if several modules list its class or its instance. */
export function markedProviders<Mark>(
  discovery: DiscoveryService,
  key: symbol,
): MarkedProvider<Mark>[] {
  const found: MarkedProvider<Mark>[] = [];
  for (const provider of discovery.getProviders()) {
    const instance = () => (provider.instance as object | null | undefined) ?? undefined;
    const isClassProvider = !provider.inject && Boolean(provider.metatype);
    const type = (isClassProvider ? provider.metatype : instance()?.constructor) as
      Type | undefined;
    const mark =
      typeof type === 'function' ? (Reflect.getMetadata(key, type) as Mark | undefined) : undefined;
    if (!type || mark === undefined) continue;
    if (!provider.isDependencyTreeStatic() || provider.isTransient) throw notSingleton(type.name);

    const isKnown = found.some((known) =>
      isClassProvider ? known.type === type : known.instance() === instance(),
    );
    if (!isKnown) found.push({ type, mark, instance });
  }
  return found;
}

export function notSingleton(name: string): AuditTrailError {
  return new AuditTrailError(
    `${name} must be a singleton, but it or one of its dependencies has another scope. ` +
      'Inject ClsService to read the request.',
  );
}
