import { Module } from '@nestjs/common';
import { AuditTrailModule } from 'nestjs-audit-trail';
import { ListingSlugger } from '../listings/listing-slugger.js';
import { Settings } from '../startup/settings.js';
import { AppClock } from '../time/app-clock.js';
import { TimeModule } from '../time/time.module.js';
import { transportsFor } from './transports.js';
import { TriggerInstaller } from './trigger-installer.js';
import { VersionContributor } from './version.contributor.js';

@Module({
  imports: [
    AuditTrailModule.forRootAsync({
      imports: [TimeModule],
      inject: [Settings, AppClock],
      useFactory: async (settings: Settings, clock: AppClock) => ({
        capture: settings.capture,
        clock,
        slugger: ListingSlugger,
        integrity: { keys: { demo: settings.signingKey }, activeKey: 'demo' },
        transports: await transportsFor(settings.delivery),
      }),
    }),
  ],
  providers: [TriggerInstaller, VersionContributor],
})
export class TrailModule {}
