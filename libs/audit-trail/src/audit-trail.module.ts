import {
  Global,
  Module,
  type DynamicModule,
  type FactoryProvider,
  type NestModule,
} from '@nestjs/common';
import { APP_INTERCEPTOR, DiscoveryModule } from '@nestjs/core';
import { ClsModule } from 'nestjs-cls';
import { Assembler } from './assembler.js';
import { optionProviders } from './audit-trail.providers.js';
import { Background } from './background.js';
import { Services } from './cli/services.js';
import { CLI_SERVICES } from './cli/tokens.js';
import { ActorResolver, ResolverSlot } from './context/actor-resolver.js';
import { Attributor } from './context/attributor.js';
import { AuditContext } from './context/audit-context.js';
import { Clock } from './context/clock.js';
import { ScopeInterceptor } from './context/scope.interceptor.js';
import { ScopeMiddleware } from './context/scope.middleware.js';
import { Scopes } from './context/scopes.js';
import { AuditDelivery } from './delivery/audit-delivery.js';
import { AuditReceiver } from './delivery/audit-receiver.js';
import { EventPublisher } from './delivery/event-publisher.js';
import { Relays } from './delivery/relays.js';
import { AuditReader } from './history/audit-reader.js';
import { AuditExporter } from './history/export/audit-exporter.js';
import { Pasts } from './history/past/pasts.js';
import { AuditReverter } from './history/revert/audit-reverter.js';
import { Installer } from './installer.js';
import { AuditIntegrity } from './integrity/audit-integrity.js';
import { PolymorphicRelations } from './lifecycle/polymorphic/polymorphic-relations.js';
import { Rollups } from './lifecycle/rollups/rollups.js';
import { Sequences } from './lifecycle/sequences/sequences.js';
import { Slugger } from './lifecycle/slugger.js';
import { anything, callback, checkOptions, listOf } from './options/checks.js';
import type { AuditTrailAsyncOptions, AuditTrailOptions } from './options/options.js';
import { dataSource, SETTINGS, settingsFrom, type Settings } from './options/settings.js';
import { AccessPlacementCheck } from './recording/audit-access.decorator.js';
import { AuditLogger } from './recording/audit-logger.js';
import { CommittedEntries } from './recording/committed-entries.js';
import { Composer } from './recording/composer.js';
import { DeferredEntries } from './recording/deferred-entries.js';
import { EntryWriter } from './recording/entry-writer.js';
import { ExtensionRegistry } from './recording/extension-registry.js';
import { Recorder } from './recording/recorder.js';
import { Secrets } from './recording/secrets.js';
import { AuditRetention } from './retention/audit-retention.js';
import { Eraser } from './retention/eraser.js';
import { Purger } from './retention/purger.js';
import { UpkeepLog } from './recording/upkeep-log.js';
import { Trail } from './trail.js';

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
      Background,
      Composer,
      DeferredEntries,
      EntryWriter,
      Eraser,
      EventPublisher,
      ExtensionRegistry,
      Installer,
      Pasts,
      Purger,
      Recorder,
      Relays,
      ResolverSlot,
      ScopeMiddleware,
      UpkeepLog,
    ],
    exports: [...SERVICES, ...SHARED, SETTINGS, Clock, ActorResolver, Slugger, ClsModule],
  };
}
