import { Injectable, type OnModuleInit } from '@nestjs/common';
import { AuditCapture } from 'nestjs-audit-trail';
import { Settings } from '../startup/settings.js';

/**
 * An application that always captures with triggers would install them in a migration, from
 * `audit-trail triggers migration`. The demo chooses at each start, and so installs them then.
 */
@Injectable()
export class TriggerInstaller implements OnModuleInit {
  constructor(
    private readonly settings: Settings,
    private readonly capture: AuditCapture,
  ) {}

  async onModuleInit(): Promise<void> {
    if (this.settings.capture === 'triggers') await this.capture.installTriggers();
  }
}
