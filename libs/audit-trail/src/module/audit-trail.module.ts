import {
  Global,
  Module,
  type DynamicModule,
  type FactoryProvider,
  type NestModule,
} from '@nestjs/common';
import { APP_INTERCEPTOR, DiscoveryModule } from '@nestjs/core';
import { ClsModule, ClsService } from 'nestjs-cls';
import { optionProviders } from './providers.js';
import { Services } from './cli-services.js';
import { CLI_SERVICES } from '../data-sources/cli-tokens.js';
import { ActorResolver } from '../context/actor-resolver.js';
import { Attributor } from '../context/attributor.js';
import { AuditContext } from '../context/audit-context.js';
import { Clock } from '../context/clock.js';
import { ScopeInterceptor } from '../context/scope.interceptor.js';
import { ScopeMiddleware } from '../context/scope.middleware.js';
import { Scopes } from '../context/scopes.js';
import { AuditDelivery } from '../services/audit-delivery.js';
import { AuditReceiver } from '../services/audit-receiver.js';
import { EventPublisher } from '../delivery/event-publisher.js';
import { AuditReader } from '../services/audit-reader.js';
import { AuditExporter } from '../services/audit-exporter.js';
import { AuditReverter } from '../services/audit-reverter.js';
import { AuditIntegrity } from '../services/audit-integrity.js';
import { PolymorphicRelations } from '../services/polymorphic-relations.js';
import { Rollups } from '../services/rollups.js';
import { Sequences } from '../services/sequences.js';
import { Slugger } from '../lifecycle/slugger.js';
import {
  acceptAnything,
  checkOptions,
  mustBeArrayOf,
  mustBeFunction,
} from '../validation/checks.js';
import type { AuditTrailAsyncOptions, AuditTrailOptions } from '../data-sources/options.js';
import {
  checkDataSourceOptions,
  dataSource,
  SETTINGS,
  settingsFrom,
  type Settings,
} from '../data-sources/settings.js';
import { AccessPlacementCheck } from '../services/audit-access.decorator.js';
import { AuditLogger } from '../services/audit-logger.js';
import { CommittedEntries } from '../recording/committed-entries.js';
import { Secrets } from '../policy/secrets.js';
import { AuditRetention } from '../services/audit-retention.js';
import { ApplicationProviders } from '../data-sources/application-providers.js';
import { Attachments } from '../data-sources/attachments.js';
import { DataSourceRegistry } from '../data-sources/registry.js';
import { DataSourceSelector } from '../data-sources/selector.js';
import { SharedServices } from '../data-sources/shared-services.js';
import { UnattachedWrites } from '../data-sources/unattached-writes.js';
import { AuditDataSources } from '../services/audit-data-sources.js';
import { AuditCapture } from '../services/audit-capture.js';

const SERVICES = [
  AuditCapture,
  AuditContext,
  AuditDataSources,
  AuditDelivery,
  AuditExporter,
  AuditIntegrity,
  AuditLogger,
  AuditReader,
  AuditReceiver,
  AuditRetention,
  AuditReverter,
  PolymorphicRelations,
  Rollups,
  Sequences,
];
/** Exported for `@AuditAccess()` and the other entry points, which Nest builds in other modules. */
const INTERNAL_EXPORTS = [SETTINGS, Attributor, Scopes, DataSourceSelector, CommittedEntries];

/** Import it once, beside `TypeOrmModule.forRoot()`. Its services can be injected everywhere. */
@Global()
@Module({})
export class AuditTrailModule implements NestModule {
  /** @internal */
  constructor(private readonly middleware: ScopeMiddleware) {
    middleware.mountFirst();
  }

  static forRoot(options: AuditTrailOptions = {}): DynamicModule {
    const settings = settingsFrom(options);
    return define(options, { useFactory: () => settings });
  }

  static forRootAsync(options: AuditTrailAsyncOptions): DynamicModule {
    checkOptions(
      'AuditTrailModule.forRootAsync()',
      { ...options, useFactory: options?.useFactory ?? null },
      {
        useFactory: mustBeFunction,
        inject: mustBeArrayOf(acceptAnything),
        imports: mustBeArrayOf(acceptAnything),
        dataSource,
        dataSources: mustBeArrayOf(dataSource),
      },
    );
    checkDataSourceOptions(options);
    return define(options, {
      inject: options.inject,
      useFactory: async (...dependencies: unknown[]) => {
        const given = await options.useFactory(...dependencies);
        const settings = settingsFrom(given);
        if (given.dataSource ?? given.dataSources) return settings;
        return { ...settings, dataSource: options.dataSource, dataSources: options.dataSources };
      },
    });
  }

  configure(): void {
    this.middleware.mountAgain();
  }
}

function define(
  known: AuditTrailOptions,
  settings: Pick<FactoryProvider<Settings>, 'inject' | 'useFactory'>,
): DynamicModule {
  return {
    module: AuditTrailModule,
    imports: [ClsModule, DiscoveryModule, ...(known.imports ?? [])],
    providers: [
      { provide: SETTINGS, ...settings },
      {
        provide: Secrets,
        inject: [SETTINGS],
        useFactory: ({ sensitiveProperties }: Settings) => new Secrets(sensitiveProperties),
      },
      {
        provide: Attributor,
        inject: [SETTINGS, Scopes, ClsService, ApplicationProviders],
        useFactory: (
          settings: Settings,
          scopes: Scopes,
          cls: ClsService,
          app: ApplicationProviders,
        ) => new Attributor(settings, scopes, cls, () => app.actorResolver()),
      },
      {
        provide: DataSourceSelector,
        inject: [DataSourceRegistry],
        useFactory: (registry: DataSourceRegistry) => new DataSourceSelector(registry),
      },
      { provide: APP_INTERCEPTOR, useClass: ScopeInterceptor },
      { provide: CLI_SERVICES, useClass: Services },
      ...optionProviders(known),
      ...SERVICES,
      AccessPlacementCheck,
      ApplicationProviders,
      Attachments,
      CommittedEntries,
      DataSourceRegistry,
      EventPublisher,
      ScopeMiddleware,
      Scopes,
      SharedServices,
      UnattachedWrites,
    ],
    exports: [...SERVICES, ...INTERNAL_EXPORTS, Clock, ActorResolver, Slugger, ClsModule],
  };
}
