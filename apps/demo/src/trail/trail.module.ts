import { Module } from '@nestjs/common';
import { AuditTrailModule } from 'nestjs-audit-trail';
import { ListingSlugger } from '../listings/listing-slugger.js';
import { Settings } from '../startup/settings.js';
import { AppClock } from '../time/app-clock.js';
import { TimeModule } from '../time/time.module.js';
import { transportsFor } from './transports.js';
import { VersionContributor } from './version.contributor.js';

@Module({
  imports: [
    AuditTrailModule.forRootAsync({
      imports: [TimeModule],
      inject: [Settings, AppClock],
      useFactory: async (settings: Settings, clock: AppClock) => ({
        clock,
        slugger: ListingSlugger,
        integrity: { keys: { demo: settings.signingKey }, activeKey: 'demo' },
        transports: await transportsFor(settings.delivery),
      }),
    }),
  ],
  providers: [VersionContributor],
})
export class TrailModule {}
