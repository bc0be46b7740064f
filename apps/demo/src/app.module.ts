import { Module } from '@nestjs/common';
import { APP_FILTER, APP_GUARD, APP_PIPE } from '@nestjs/core';
import { CqrsModule } from '@nestjs/cqrs';
import { AuditModule } from './audit/audit.module.js';
import { AuthModule } from './auth/auth.module.js';
import { AuthenticationGuard } from './auth/authentication.guard.js';
import { RolesGuard } from './auth/roles.guard.js';
import { BookingsModule } from './bookings/bookings.module.js';
import { DatabaseModule } from './database/database.module.js';
import { GuestsModule } from './guests/guests.module.js';
import { HouseRulesModule } from './house-rules/house-rules.module.js';
import { ImpersonationGuard } from './impersonation/impersonation.guard.js';
import { ImpersonationModule } from './impersonation/impersonation.module.js';
import { ListingsModule } from './listings/listings.module.js';
import { NotesModule } from './notes/notes.module.js';
import { NotificationsModule } from './notifications/notifications.module.js';
import { RatesModule } from './rates/rates.module.js';
import { SeedModule } from './seed/seed.module.js';
import { SettingsModule } from './startup/settings.module.js';
import { TagsModule } from './tags/tags.module.js';
import { TrailModule } from './trail/trail.module.js';
import { UsersModule } from './users/users.module.js';
import { MalformedJsonFilter } from './validation/malformed-json.filter.js';
import { StrictValidationPipe } from './validation/strict-validation.pipe.js';

/** Boots from the environment. Seeding and listening are left to `start()`. */
@Module({
  imports: [
    SettingsModule,
    DatabaseModule,
    TrailModule,
    CqrsModule.forRoot(),
    UsersModule,
    AuthModule,
    ImpersonationModule,
    ListingsModule,
    TagsModule,
    RatesModule,
    HouseRulesModule,
    BookingsModule,
    GuestsModule,
    NotesModule,
    NotificationsModule,
    AuditModule,
    SeedModule,
  ],
  providers: [
    // In this order: who is calling, whom they act as, and what that user may do.
    { provide: APP_GUARD, useClass: AuthenticationGuard },
    { provide: APP_GUARD, useClass: ImpersonationGuard },
    { provide: APP_GUARD, useClass: RolesGuard },
    { provide: APP_PIPE, useClass: StrictValidationPipe },
    { provide: APP_FILTER, useClass: MalformedJsonFilter },
  ],
})
export class AppModule {}

// What `audit-trail --module` boots.
export default AppModule;
