import { Inject, Module, type DynamicModule, type NestModule } from '@nestjs/common';
import { HttpAdapterHost } from '@nestjs/core';
import { controllersFor } from './controllers.js';
import { DataSourceAccess } from './data-source-access.js';
import { InputReader } from './input/input-reader.js';
import { IntegrityStatus } from './integrity-status.js';
import {
  HTTP_SETTINGS,
  httpSettingsFrom,
  type AuditHttpOptions,
  type HttpSettings,
} from './options.js';
import { redirectTrailingSlash } from './viewer/trailing-slash.js';

/** Serves the trail as REST routes and as a viewer. It needs `AuditTrailModule`. */
@Module({})
export class AuditHttpModule implements NestModule {
  /** @internal */
  constructor(
    @Inject(HTTP_SETTINGS) private readonly settings: HttpSettings,
    private readonly adapterHost: HttpAdapterHost,
  ) {}

  static register(options: AuditHttpOptions): DynamicModule {
    const settings = httpSettingsFrom(options);
    return {
      module: AuditHttpModule,
      imports: settings.imports,
      controllers: controllersFor(settings),
      providers: [
        { provide: HTTP_SETTINGS, useValue: settings },
        { provide: InputReader, useFactory: () => InputReader.load() },
        DataSourceAccess,
        IntegrityStatus,
      ],
    };
  }

  configure(): void {
    const { viewer, path } = this.settings;
    if (viewer) redirectTrailingSlash(this.adapterHost.httpAdapter, path);
  }
}
