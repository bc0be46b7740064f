import type { Provider, Type } from '@nestjs/common';
import { ModuleRef } from '@nestjs/core';
import { getDataSourceToken } from '@nestjs/typeorm';
import type { DataSource } from 'typeorm';
import { ActorResolver, RequestUserResolver } from '../context/actor-resolver.js';
import { Clock, SystemClock } from '../context/clock.js';
import { AuditTrailError } from '../errors/audit-trail.error.js';
import { Slugger, TransliteratingSlugger } from '../lifecycle/slugger.js';
import type { AuditTrailOptions, ClassOrInstance } from '../data-sources/options.js';
import { hasMethod } from '../validation/checks.js';
import { configuredDataSources, SETTINGS, type Settings } from '../data-sources/settings.js';
import { createSingleton, singletonCheck } from './singletons.js';
import { LISTED_INSTANCES, type ListedInstances } from '../data-sources/application-providers.js';
import { Attachments } from '../data-sources/attachments.js';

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

  const listed: Provider<ListedInstances> = {
    provide: LISTED_INSTANCES,
    inject: [SETTINGS, ModuleRef, ...classes],
    useFactory: async (settings: Settings, moduleRef: ModuleRef, ...built: unknown[]) => {
      const build = builderOf(moduleRef, classes, built);
      const buildAll = <T>(list: ClassOrInstance<T>[]) => Promise.all(list.map(build<T>));
      return {
        voters: await buildAll(settings.voters),
        contributors: await buildAll(settings.contributors),
        transports: await buildAll(settings.transports),
      };
    },
  };
  return [...classes, ...collaborators, listed, singletonCheck(classes), attachingAtBoot(known)];
}

/** Waits for the data sources that are known by name, and for the actor resolver. */
function attachingAtBoot(known: AuditTrailOptions): Provider {
  const tokens = configuredDataSources(known).map((wanted) =>
    getDataSourceToken(typeof wanted === 'string' ? wanted : undefined),
  );
  return {
    provide: Symbol('data sources attached at boot'),
    inject: [Attachments, ActorResolver, ...tokens.map((token) => ({ token, optional: true }))],
    useFactory: (
      attachments: Attachments,
      _: ActorResolver,
      ...injected: (DataSource | undefined)[]
    ) => attachments.attachConfigured((name) => injected[tokens.indexOf(getDataSourceToken(name))]),
  };
}

function isClass<T>(value: unknown): value is Type<T> {
  return typeof value === 'function';
}
