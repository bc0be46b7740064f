import type { OnModuleInit, Provider, Type } from '@nestjs/common';
import { DiscoveryService } from '@nestjs/core';
import { AuditTrailError } from '../entry/audit-trail.error.js';
import { SETTINGS } from './settings.js';

export function notSingleton(name: string): AuditTrailError {
  return new AuditTrailError(
    `${name} must be a singleton, but it or one of its dependencies has another scope. ` +
      'Inject ClsService to read the request.',
  );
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
