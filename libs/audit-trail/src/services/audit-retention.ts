import { Injectable } from '@nestjs/common';
import { idText } from '../context/actor.js';
import { AuditTrailError } from '../errors/audit-trail.error.js';
import type { ProgressOptions } from '../entry/progress.js';
import {
  acceptAnything,
  checkOptions,
  mustBe,
  mustBeBoolean,
  mustBeDate,
  mustBeEntityTarget,
  mustBeFunction,
} from '../validation/checks.js';
import type { ErasureTarget } from '../retention/erasure-target.js';
import type { PurgeOptions } from '../retention/purger.js';
import { DataSourceSelector } from '../data-sources/selector.js';

/** Purges old entries and erases personal data. Both are recorded, and the log still verifies. */
@Injectable()
export class AuditRetention {
  /** @internal */
  constructor(private readonly sources: DataSourceSelector) {}

  /** Deletes the old entries of all tenants, in short transactions. It can be interrupted and rerun. */
  async purge(options: PurgeOptions): Promise<{ purged: number }> {
    checkOptions('AuditRetention.purge()', options, {
      before: mustBeDate,
      dryRun: mustBeBoolean,
      force: mustBeBoolean,
      onProgress: mustBeFunction,
    });
    if (!options.before)
      throw new AuditTrailError('AuditRetention.purge() needs the date "before".');
    const { pending, purger } = this.sources.get();
    await pending.beforeRead();
    return { purged: await purger.purge({ ...options, before: new Date(options.before) }) };
  }

  /**
   * Removes personal values for good. For an entity, these are its entries' changes, titles,
   * context, names, IP addresses and user agents. For an actor, the same except the changes.
   */
  async erase(
    target: ErasureTarget,
    options: { dryRun?: boolean } & ProgressOptions = {},
  ): Promise<{ erased: number }> {
    const actorId = mustBe('a text or a number', (value) => idText(value) !== undefined);
    checkOptions('AuditRetention.erase()', target, {
      entity: mustBeEntityTarget,
      id: acceptAnything,
      entityTable: mustBe('a text or null', (value) => value === null || typeof value === 'string'),
      actorId,
    });
    checkOptions('AuditRetention.erase()', options, {
      dryRun: mustBeBoolean,
      onProgress: mustBeFunction,
    });
    const given = Object.entries(target).filter(
      ([name, value]) => value !== undefined && (value !== null || name === 'entityTable'),
    );
    if (
      !['actorId', 'entity,id', 'entity,entityTable,id'].includes(
        given
          .map(([name]) => name)
          .sort()
          .join(),
      )
    ) {
      throw new AuditTrailError(
        'AuditRetention.erase() takes either { entity, id } or { actorId }.',
      );
    }
    const normalized = Object.fromEntries(given) as ErasureTarget;
    const { eraser } = this.sources.get({
      entity: 'entity' in normalized ? normalized.entity : undefined,
    });
    return { erased: await eraser.erase(normalized, options) };
  }
}
