import { Inject, Injectable } from '@nestjs/common';
import type { EntityManager, EntityTarget, ObjectLiteral } from 'typeorm';
import { dataSourceOf } from '../capture/internals.js';
import { withRunner } from '../capture/runners.js';
import { Scopes } from '../context/scopes.js';
import { AuditTrailError } from '../entry/audit-trail.error.js';
import { check, checkOptions, plainObject, show } from '../options/checks.js';
import { hasMethod, SETTINGS, type Settings } from '../options/settings.js';
import { entityIdFrom } from '../tables/entity-id.js';
import { CONTRIBUTION_CHECKS, type Occurrence } from './composer.js';
import type { AuditContribution } from './extensions.js';
import { Recorder } from './recorder.js';
import { Trail } from './trail.js';

/** An entity, or `{ type, id }` for one that is not loaded or has no class of its own. */
export type EntityReference = ObjectLiteral | { type: EntityTarget<ObjectLiteral>; id: unknown };

/** An event that is worth a line in the trail. */
export interface AuditLogEvent extends AuditContribution {
  title: string;
  description?: string;
  /** What the event is about. */
  entity?: EntityReference;
}

export interface AuditLogOptions {
  /** Writes the entry in this manager's transaction, so that they commit or roll back together. */
  manager?: EntityManager;
}

const EVENT_CHECKS = {
  ...CONTRIBUTION_CHECKS,
  description: check('a text', (value) => typeof value === 'string'),
  entity: plainObject,
};

const OPTION_CHECKS = {
  manager: check('an EntityManager', (value) => hasMethod(value, 'getRepository')),
};

/** Records what is no write: events of the application's, and reads of sensitive data. */
@Injectable()
export class AuditLogger {
  constructor(
    @Inject(SETTINGS) private readonly settings: Settings,
    private readonly trail: Trail,
    private readonly scopes: Scopes,
    private readonly recorder: Recorder,
  ) {}

  /** Records an event, such as a failed login or an export. */
  async log(event: AuditLogEvent, options: AuditLogOptions = {}): Promise<void> {
    checkOptions('AuditLogger.log()', event, EVENT_CHECKS);
    if (!event.title) throw new AuditTrailError('AuditLogger.log() needs a "title".');
    checkOptions('AuditLogger.log()', options, OPTION_CHECKS);
    if (this.isOn)
      await this.write([{ ...this.occurrenceOf('log', event.entity), given: event }], options);
  }

  /** Records that the current actor has read an entity, or each of several. */
  async access(
    entity: EntityReference | EntityReference[],
    options: AuditLogOptions = {},
  ): Promise<void> {
    const entities: EntityReference[] = Array.isArray(entity)
      ? (entity as EntityReference[])
      : [entity];
    if (entities.some((each) => plainObject(each))) {
      throw new AuditTrailError(`AuditLogger.access() needs an entity, but got ${show(entity)}.`);
    }
    checkOptions('AuditLogger.access()', options, OPTION_CHECKS);
    if (this.isOn)
      await this.write(
        entities.map((each) => this.occurrenceOf('access', each)),
        options,
      );
  }

  private get isOn(): boolean {
    return this.settings.enabled && this.scopes.isAuditing;
  }

  private async write(occurrences: Occurrence[], { manager }: AuditLogOptions): Promise<void> {
    const { dataSource, capture } = this.trail;
    const wanted = occurrences.filter(
      ({ action, subject }) =>
        subject?.actions.has(action) ?? this.settings.actions.includes(action),
    );
    if (!capture || wanted.length === 0) return;
    if (manager && dataSourceOf(manager) !== dataSource) {
      throw new AuditTrailError(
        'AuditLogger was given a manager of a data source that is not the audited one.',
      );
    }
    await withRunner(dataSource, manager?.queryRunner, (runner) =>
      capture
        .sessionOf(runner)
        .atomically((link, transaction) => this.recorder.record([wanted], link, transaction)),
    );
  }

  private occurrenceOf(action: 'log' | 'access', reference?: EntityReference): Occurrence {
    const diff = { changes: {}, inexact: {} };
    if (!reference) return { action, entityId: null, entity: () => ({}), diff };

    const { catalog } = this.trail;
    const {
      constructor: ownType,
      type,
      id,
    } = reference as { type?: EntityTarget<ObjectLiteral>; id?: unknown } & object;
    const byClass = typeof ownType === 'function' ? catalog.subjectOf(ownType) : undefined;
    const subject = byClass ?? (type ? catalog.subjectOf(type) : undefined);
    if (!subject) {
      throw new AuditTrailError(
        `AuditLogger.${action}() got ${type ? `the type ${show(type)}` : `an instance of ${ownType?.name}`}, ` +
          'which is not an entity of the audited data source. Give it an entity, or { type, id }.',
      );
    }
    const key = byClass ? reference : id;
    const entityId = entityIdFrom(subject.metadata, key);
    if (entityId === undefined) {
      throw new AuditTrailError(`AuditLogger.${action}() got a ${subject.name} without its id.`);
    }
    const entity = () => (plainObject(key) ? {} : (key as ObjectLiteral));
    return { action, subject, entityId, entity, diff };
  }
}
