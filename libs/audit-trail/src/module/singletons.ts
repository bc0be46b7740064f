import { Scope, type OnModuleInit, type Provider, type Type } from '@nestjs/common';
import { DiscoveryService, type ModuleRef } from '@nestjs/core';
import { notSingleton } from '../discovery/marked-providers.js';
import { SETTINGS } from '../data-sources/settings.js';

/** Builds a class that is no provider. Nest 10 would give it placeholders for request-scoped dependencies. */
export async function createSingleton<T>(moduleRef: ModuleRef, type: Type<T>): Promise<T> {
  const instance = await moduleRef.create(type);
  const isPerRequest = (token: unknown) => {
    try {
      return moduleRef.introspect(token as Type).scope === Scope.REQUEST;
    } catch {
      // An optional dependency that nobody provides.
      return false;
    }
  };
  if (dependenciesOf(type).some(isPerRequest)) throw notSingleton(type.name);
  return instance;
}

function dependenciesOf(type: Type): unknown[] {
  const read = <T>(key: string) => (Reflect.getMetadata(key, type) ?? []) as T[];
  const parameters = [...read<unknown>('design:paramtypes')];
  for (const { index, param } of read<{ index: number; param: unknown }>('self:paramtypes')) {
    parameters[index] = param;
  }
  const properties = read<{ type: unknown }>('self:properties_metadata');
  return [...parameters, ...properties.map((property) => property.type)];
}

/** Nest would build all that depends on a request-scoped class per request, and so never at boot. */
export function singletonCheck(classes: Type[]): Provider<OnModuleInit> {
  const names = new Map<unknown, string>(classes.map((type) => [type, type.name]));
  names.set(SETTINGS, 'AuditTrailModule\'s "useFactory"');
  return {
    provide: Symbol('singleton check'),
    inject: [DiscoveryService],
    useFactory: (discovery: DiscoveryService) => ({
      onModuleInit() {
        for (const provider of discovery.getProviders()) {
          const name = names.get(provider.token);
          if (name && !provider.isDependencyTreeStatic()) throw notSingleton(name);
        }
      },
    }),
  };
}
