import type { Provider, Type } from '@nestjs/common';
import { ModuleRef } from '@nestjs/core';
import { getDataSourceToken } from '@nestjs/typeorm';
import type { DataSource } from 'typeorm';
import { ActorResolver, RequestUserResolver, ResolverSlot } from '../context/actor-resolver.js';
import { Clock, SystemClock } from '../context/clock.js';
import { Relays } from '../delivery/relays.js';
import { AuditTrailError } from '../errors/audit-trail.error.js';
import { Installer } from '../data-sources/attachment.js';
import { Slugger, TransliteratingSlugger } from '../lifecycle/slugger.js';
import type { AuditTrailOptions, ClassOrInstance } from '../data-sources/options.js';
import { hasMethod, SETTINGS, type Settings } from '../data-sources/settings.js';
import { createSingleton, singletonCheck } from './singletons.js';
import { ExtensionRegistry } from '../recording/extension-registry.js';

const COLLABORATORS = [
  { option: 'clock', token: Clock, method: 'now', Default: SystemClock },
  {
    option: 'actorResolver',
    token: ActorResolver,
    method: 'resolve',
    Default: RequestUserResolver,
  },
  { option: 'slugger', token: Slugger, method: 'slug', Default: TransliteratingSlugger },
] as const;

/**
 * The providers that depend on the options. Classes that are `known` when the module is defined
 * become ordinary providers, with lifecycle hooks; those from a factory are built once it has run.
 */
export function optionProviders(known: AuditTrailOptions): Provider[] {
  const given = [
    known.clock,
    known.actorResolver,
    known.slugger,
    known.voters,
    known.contributors,
    known.transports,
  ];
  const classes = [...new Set(given.flat().filter((each) => isClass<object>(each)))];
  const builderOf = (moduleRef: ModuleRef, types: Type[], built: unknown[]) => {
    return async <T>(what: ClassOrInstance<T>): Promise<T> => {
      if (!isClass(what)) return what;
      return (
        (built[types.indexOf(what)] as T | undefined) ?? (await createSingleton(moduleRef, what))
      );
    };
  };

  const collaborators = COLLABORATORS.map(({ option, token, method, Default }): Provider => {
    const types = classes.filter((type) => type === known[option]);
    return {
      provide: token,
      inject: [SETTINGS, ModuleRef, ...types],
      useFactory: async (settings: Settings, moduleRef: ModuleRef, ...built: unknown[]) => {
        const instance = await builderOf(
          moduleRef,
          types,
          built,
        )<object>(settings[option] ?? new Default());
        if (hasMethod(instance, method)) return instance;
        throw new AuditTrailError(`AuditTrailModule: "${option}" has no method ${method}().`);
      },
    };
  });

  const extensions: Provider = {
    provide: Symbol('listed voters, contributors and transports'),
    inject: [SETTINGS, ModuleRef, ExtensionRegistry, Relays, ...classes],
    useFactory: async (
      settings: Settings,
      moduleRef: ModuleRef,
      registry: ExtensionRegistry,
      relays: Relays,
      ...built: unknown[]
    ) => {
      const build = builderOf(moduleRef, classes, built);
      registry.list({
        voters: await Promise.all(settings.voters.map((voter) => build(voter))),
        contributors: await Promise.all(
          settings.contributors.map((contributor) => build(contributor)),
        ),
      });
      relays.list(await Promise.all(settings.transports.map((transport) => build(transport))));
    },
  };
  return [
    ...classes,
    ...collaborators,
    extensions,
    slotting,
    singletonCheck(classes),
    installation(known.dataSource),
  ];
}

const SLOTTED = Symbol('slotted actor resolver');

const slotting: Provider = {
  provide: SLOTTED,
  inject: [ResolverSlot, ActorResolver],
  useFactory: (slot: ResolverSlot, resolver: ActorResolver) => (slot.resolver = resolver),
};

function installation(known: AuditTrailOptions['dataSource']): Provider {
  const name = typeof known === 'string' ? known : undefined;
  return {
    provide: Symbol('installation'),
    inject: [SETTINGS, Installer, { token: getDataSourceToken(name), optional: true }, SLOTTED],
    useFactory: async (
      { dataSource: wanted }: Settings,
      installer: Installer,
      injected?: DataSource,
    ) => {
      const dataSource =
        typeof wanted === 'object' ? wanted : wanted === name ? injected : undefined;
      if (dataSource) await installer.adopt(dataSource);
    },
  };
}

function isClass<T>(value: unknown): value is Type<T> {
  return typeof value === 'function';
}
