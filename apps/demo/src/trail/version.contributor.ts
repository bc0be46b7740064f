import { Injectable } from '@nestjs/common';
import { AuditContributor, type AuditContribution } from 'nestjs-audit-trail';
import { Settings } from '../startup/settings.js';

/** Says in every entry which release wrote it. */
@Injectable()
@AuditContributor()
export class VersionContributor implements AuditContributor {
  constructor(private readonly settings: Settings) {}

  contribute(): AuditContribution {
    return { context: { version: this.settings.version } };
  }
}
