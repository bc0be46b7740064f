import { Module, type DynamicModule } from '@nestjs/common';
import { APP_GUARD, APP_PIPE } from '@nestjs/core';
import { CqrsModule } from '@nestjs/cqrs';
import { AuditTrailModule } from 'nestjs-audit-trail';
import { AuditModule } from './audit/audit.module.js';
import { AuthModule } from './auth/auth.module.js';
import { AuthenticationGuard } from './auth/authentication.guard.js';
import { RolesGuard } from './auth/roles.guard.js';
import { DatabaseModule } from './database/database.module.js';
import { ImpersonationGuard } from './impersonation/impersonation.guard.js';
import { ListingsModule } from './listings/listings.module.js';
import { SeedModule } from './seed/seed.module.js';
import type { Settings } from './startup/settings.js';
import { SettingsModule } from './startup/settings.module.js';
import { UsersModule } from './users/users.module.js';
import { StrictValidationPipe } from './validation/strict-validation.pipe.js';

@Module({
  imports: [
    DatabaseModule,
    AuditTrailModule.forRoot(),
    CqrsModule.forRoot(),
    UsersModule,
    AuthModule,
    ListingsModule,
    AuditModule,
    SeedModule,
  ],
  providers: [
    // In this order: who is calling, whom they act as, and what that user may do.
    { provide: APP_GUARD, useClass: AuthenticationGuard },
    { provide: APP_GUARD, useClass: ImpersonationGuard },
    { provide: APP_GUARD, useClass: RolesGuard },
    { provide: APP_PIPE, useClass: StrictValidationPipe },
  ],
})
export class AppModule {
  static register(settings: Settings): DynamicModule {
    return { module: AppModule, imports: [SettingsModule.register(settings)] };
  }
}
