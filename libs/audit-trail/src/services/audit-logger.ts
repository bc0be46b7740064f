import { Inject, Injectable } from '@nestjs/common';
import type { EntityTarget, ObjectLiteral } from 'typeorm';
import { Scopes } from '../context/scopes.js';
import { AuditTrailError } from '../errors/audit-trail.error.js';
import { checkOptions, isPlainObject, mustBe, mustBeObject, show } from '../validation/checks.js';
import { SETTINGS, type Settings } from '../data-sources/settings.js';
import { LiveRows } from '../history/live-rows.js';
import { withRowFacts } from '../history/draft-facts.js';
import { entityIdFrom } from '../metadata/entity-id.js';
import { CONTRIBUTION_CHECKS, type EntryDraft } from '../recording/entry-composer.js';
import type { AuditContribution } from '../policy/extensions.js';
import { DataSourceSelector, type AuditTransactionOptions } from '../data-sources/selector.js';
import type { AuditedDataSource } from '../data-sources/audited-data-source.js';

/** An entity, or `{ type, id }` for one that is not loaded or has no class of its own. */
export type EntityReference = ObjectLiteral | { type: EntityTarget<ObjectLiteral>; id: unknown };

/** An application event to record, such as a failed login. */
export interface AuditLogEvent extends AuditContribution {
  title: string;
  description?: string;
  /** What the event is about. */
  entity?: EntityReference;
}

type LooseReference = { type?: EntityTarget<ObjectLiteral>; id?: unknown } & object;

const EVENT_CHECKS = {
  ...CONTRIBUTION_CHECKS,
  description: mustBe('a text', (value) => typeof value === 'string'),
  entity: mustBeObject,
};

/** Records application events and reads of sensitive data, which no write would capture. */
@Injectable()
export class AuditLogger {
  /** @internal */
  constructor(
    @Inject(SETTINGS) private readonly settings: Settings,
    private readonly sources: DataSourceSelector,
    private readonly scopes: Scopes,
  ) {}

  /** Records an event, such as a failed login or an export. */
  async log(event: AuditLogEvent, options: AuditTransactionOptions = {}): Promise<void> {
    checkOptions('AuditLogger.log()', event, EVENT_CHECKS);
    if (!event.title) throw new AuditTrailError('AuditLogger.log() needs a "title".');
    if (!this.isEnabled) return;
    await this.write('log', [event.entity], options, event);
  }

  /** Records that the current actor has read an entity, or each of several. */
  async access(
    entity: EntityReference | EntityReference[],
    options: AuditTransactionOptions = {},
  ): Promise<void> {
    const entities: EntityReference[] = Array.isArray(entity)
      ? (entity as EntityReference[])
      : [entity];
    if (entities.some((each) => !isPlainObject(each))) {
      throw new AuditTrailError(`AuditLogger.access() needs an entity, but got ${show(entity)}.`);
    }
    if (!this.isEnabled) return;
    await this.write('access', entities, options);
  }

  /** @internal Like `access()`, but leaves out what the actor has read within `cooldownMs`. */
  async accessWithCooldown(entities: EntityReference[], cooldownMs: number): Promise<void> {
    if (!this.isEnabled) return;
    for (const [source, drafts] of this.draftsBySource('access', entities, {})) {
      const reads = await LiveRows.reading(source, undefined, ({ connection }) =>
        withRowFacts(source, drafts, connection),
      );
      await source.accessCooldown.record(reads, cooldownMs);
    }
  }

  private get isEnabled(): boolean {
    return this.settings.enabled && this.scopes.isAuditing;
  }

  private async write(
    action: 'log' | 'access',
    references: (EntityReference | undefined)[],
    options: AuditTransactionOptions,
    given?: AuditLogEvent,
  ): Promise<void> {
    const bySource = this.draftsBySource(action, references, options, given);
    for (const [source, drafts] of bySource) {
      const { sessions, recorder } = source;
      await sessions.joinOrBegin(
        options.manager?.queryRunner,
        async ({ connection, transaction }) =>
          recorder.record(
            [await withRowFacts(source, drafts, connection)],
            connection,
            transaction,
          ),
      );
    }
  }

  /** Each entry goes to the log of its entity's data source. */
  private draftsBySource(
    action: 'log' | 'access',
    references: (EntityReference | undefined)[],
    options: AuditTransactionOptions,
    given?: AuditLogEvent,
  ): Map<AuditedDataSource, EntryDraft[]> {
    const bySource = new Map<AuditedDataSource, EntryDraft[]>();
    for (const reference of references) {
      const type = reference && this.typeOf(reference);
      const { source } = this.sources.forCall(`AuditLogger.${action}()`, options, type);
      const draft = { ...draftOf(source, action, reference), given };
      if (!(draft.subject?.actions.has(action) ?? this.settings.actions.includes(action))) continue;
      if (!bySource.has(source)) bySource.set(source, []);
      bySource.get(source)?.push(draft);
    }
    return bySource;
  }

  private typeOf(reference: EntityReference): EntityTarget<ObjectLiteral> | undefined {
    const { constructor: ownType, type } = reference as LooseReference;
    return typeof ownType === 'function' && this.sources.hasEntity(ownType) ? ownType : type;
  }
}

function draftOf(
  { catalog }: AuditedDataSource,
  action: 'log' | 'access',
  reference?: EntityReference,
): EntryDraft {
  const diff = { changes: {}, inexact: {} };
  if (!reference) return { action, entityId: null, entity: () => ({}), diff };

  const { constructor: ownType, type, id } = reference as LooseReference;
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
  const entity = () => (!isPlainObject(key) ? {} : (key as ObjectLiteral));
  return { action, subject, entityId, entity, diff };
}
