import {
  Global,
  Module,
  type DynamicModule,
  type FactoryProvider,
  type NestModule,
} from '@nestjs/common';
import { APP_INTERCEPTOR, DiscoveryModule } from '@nestjs/core';
import { ClsModule } from 'nestjs-cls';
import { Assembler } from '../data-sources/audited-data-source.js';
import { optionProviders } from './providers.js';
import { MaintenanceScheduler } from '../data-sources/maintenance-scheduler.js';
import { Services } from './cli-services.js';
import { CLI_SERVICES } from '../data-sources/cli-tokens.js';
import { ActorResolver, ResolverSlot } from '../context/actor-resolver.js';
import { Attributor } from '../context/attributor.js';
import { AuditContext } from '../context/audit-context.js';
import { Clock } from '../context/clock.js';
import { ScopeInterceptor } from '../context/scope.interceptor.js';
import { ScopeMiddleware } from '../context/scope.middleware.js';
import { Scopes } from '../context/scopes.js';
import { AuditDelivery } from '../services/audit-delivery.js';
import { AuditReceiver } from '../services/audit-receiver.js';
import { EventPublisher } from '../delivery/event-publisher.js';
import { Relays } from '../delivery/relays.js';
import { AuditReader } from '../services/audit-reader.js';
import { AuditExporter } from '../services/audit-exporter.js';
import { PastStates } from '../history/past/past-states.js';
import { AuditReverter } from '../services/audit-reverter.js';
import { Installer } from '../data-sources/attachment.js';
import { AuditIntegrity } from '../services/audit-integrity.js';
import { PolymorphicRelations } from '../services/polymorphic-relations.js';
import { Rollups } from '../services/rollups.js';
import { Sequences } from '../services/sequences.js';
import { Slugger } from '../lifecycle/slugger.js';
import { anything, callback, checkOptions, listOf } from '../validation/checks.js';
import type { AuditTrailAsyncOptions, AuditTrailOptions } from '../data-sources/options.js';
import { dataSource, SETTINGS, settingsFrom, type Settings } from '../data-sources/settings.js';
import { AccessPlacementCheck } from '../services/audit-access.decorator.js';
import { AuditLogger } from '../services/audit-logger.js';
import { CommittedEntries } from '../recording/committed-entries.js';
import { EntryComposer } from '../recording/entry-composer.js';
import { DeferredEntries } from '../recording/deferred-entries.js';
import { EntryWriter } from '../recording/entry-writer.js';
import { ExtensionRegistry } from '../recording/extension-registry.js';
import { Recorder } from '../recording/recorder.js';
import { Secrets } from '../policy/secrets.js';
import { AuditRetention } from '../services/audit-retention.js';
import { Eraser } from '../retention/eraser.js';
import { Purger } from '../retention/purger.js';
import { MaintenanceLog } from '../recording/maintenance-log.js';
import { Trail } from '../data-sources/registry.js';

const SERVICES = [
  AuditContext,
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
const SHARED = [Attributor, Scopes, Trail, CommittedEntries];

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
        useFactory: callback,
        inject: listOf(anything),
        imports: listOf(anything),
        dataSource,
      },
    );
    return define(options, {
      inject: options.inject,
      useFactory: async (...dependencies: unknown[]) => {
        const settings = settingsFrom(await options.useFactory(...dependencies));
        return { ...settings, dataSource: settings.dataSource ?? options.dataSource };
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
      { provide: APP_INTERCEPTOR, useClass: ScopeInterceptor },
      { provide: CLI_SERVICES, useClass: Services },
      ...optionProviders(known),
      ...SERVICES,
      ...SHARED,
      AccessPlacementCheck,
      Assembler,
      MaintenanceScheduler,
      EntryComposer,
      DeferredEntries,
      EntryWriter,
      Eraser,
      EventPublisher,
      ExtensionRegistry,
      Installer,
      PastStates,
      Purger,
      Recorder,
      Relays,
      ResolverSlot,
      ScopeMiddleware,
      MaintenanceLog,
    ],
    exports: [...SERVICES, ...SHARED, SETTINGS, Clock, ActorResolver, Slugger, ClsModule],
  };
}
