import type { ObjectLiteral } from 'typeorm';
import { v7 as uuid } from 'uuid';
import type { Attribution } from '../context/attributor.js';
import {
  LEVELS,
  type AuditAction,
  type AuditEntry,
  type AuditLevel,
  type AuditSource,
} from '../entry/audit-entry.js';
import { AuditTrailError } from '../errors/audit-trail.error.js';
import type { Json } from '../entry/json.js';
import { printable } from '../errors/printable.js';
import {
  checkOptions,
  mustBe,
  mustBeObject,
  mustBeOneOf,
  mustBeText,
} from '../validation/checks.js';
import { toRecord, type EntryRecord } from '../store/entry-record.js';
import { MAX_LENGTHS } from '../entry/limits.js';
import { shortenDiff, type Diff } from './diff.js';
import type { AuditChange, AuditContribution, Extensions } from '../policy/extensions.js';
import type { EntityAuditOptions } from '../policy/policy.js';
import type { Secrets } from '../policy/secrets.js';
import { shorten } from '../entry/shorten.js';
import { descriptionOf, titleOf } from './wording.js';
import type { Catalog } from '../policy/catalog.js';

/** A change, an access or a logged event, before conditions and voters decide on its entry. */
export interface EntryDraft {
  action: AuditAction;
  subject?: EntityAuditOptions;
  entityId: string | null;
  entityTable?: string;
  entityLabel?: string | null;
  /** The row's tenant, which takes the place of the writer's. */
  tenantId?: string | null;
  /** Builds the entity. It is called only if a condition, voter or contributor reads it. */
  entity(): ObjectLiteral;
  diff: Diff;
  /** The caller's own values, such as the arguments of `AuditLogger.log()`. */
  given?: AuditContribution & { description?: string };
}

/** What the entries of one operation share. */
export interface WriteContext {
  attribution: Attribution;
  occurredAt: Date;
  transactionId: string;
  maxEntryBytes: number;
  /** Default: `application`. */
  source?: AuditSource;
  /** Receives the error of a condition, voter or contributor, which otherwise fails the write. */
  onFailure?: (error: unknown) => void;
  skipsExtensions?: boolean;
}

/** Below this, the mark of a shortened value would outweigh what is saved. */
const MIN_VALUE_LENGTH = 256;

export const CONTRIBUTION_CHECKS = {
  context: mustBeObject,
  level: mustBeOneOf(LEVELS),
  group: mustBeText(MAX_LENGTHS.group),
  title: mustBe('a text', (value) => typeof value === 'string' && value !== ''),
};

/** Runs the conditions, voters and contributors on each draft, and builds its entry. */
export class EntryComposer {
  constructor(
    private readonly catalog: Catalog,
    private readonly secrets: Secrets,
    private readonly extensions: () => Extensions,
    private readonly maxValueLength: number,
  ) {}

  /** Conditions, voters and contributors may use the connection, so they run only when `connectionIsFree` has resolved. */
  async compose(
    drafts: EntryDraft[],
    writeContext: WriteContext,
    connectionIsFree?: Promise<void>,
  ): Promise<EntryRecord[]> {
    const records: EntryRecord[] = [];
    for (const draft of drafts) {
      const { given, diff } = draft;
      const hasExtensions = !writeContext.skipsExtensions && this.hasExtensionsFor(draft);
      if (hasExtensions && connectionIsFree) await connectionIsFree;
      const contributions = hasExtensions ? await this.runExtensions(draft, writeContext) : [];
      if (!contributions) continue;
      if (given) contributions.push(given);
      const entry = this.entryOf(draft, writeContext, contributions);
      records.push(this.toRecordWithinLimit(entry, diff, writeContext));
    }
    return records;
  }

  hasExtensionsFor({ subject }: EntryDraft): boolean {
    const { voters, contributors } = this.extensions();
    return voters.length + contributors.length + (subject?.conditions.length ?? 0) > 0;
  }

  /** Returns the contributions, or undefined if a condition or a voter skips the entry. */
  private async runExtensions(
    draft: EntryDraft,
    writeContext: WriteContext,
  ): Promise<AuditContribution[] | undefined> {
    const { voters, contributors } = this.extensions();
    const change = changeOf(draft, writeContext);
    const attempt = async <T>(extension: () => T | Promise<T>): Promise<T | undefined> => {
      try {
        return await extension();
      } catch (error) {
        if (!writeContext.onFailure) throw error;
        return void writeContext.onFailure(error);
      }
    };

    // Only `false` skips: a forgotten `return` must not empty the log.
    for (const condition of draft.subject?.conditions ?? []) {
      if ((await attempt(() => condition(change))) === false) return undefined;
    }
    for (const voter of voters) {
      if ((await attempt(() => voter.vote(change))) === false) return undefined;
    }
    const contributions: AuditContribution[] = [];
    for (const contributor of contributors) {
      await attempt(async () => {
        const contribution = (await contributor.contribute(change)) ?? {};
        const owner = `The result of ${contributor.constructor.name}.contribute()`;
        checkOptions(owner, contribution, CONTRIBUTION_CHECKS);
        contributions.push(contribution);
      });
    }
    return contributions;
  }

  private entryOf(
    draft: EntryDraft,
    writeContext: WriteContext,
    contributions: AuditContribution[],
  ): AuditEntry {
    const { occurredAt, transactionId, attribution } = writeContext;
    const { actor, impersonator, requestId, ipAddress, userAgent } = attribution;
    const { action, subject: options, entityId, entityTable, entityLabel, diff, given } = draft;
    const { tenantId = attribution.tenantId } = draft;
    const last = <K extends 'level' | 'group' | 'title'>(name: K) =>
      contributions.findLast((contribution) => contribution[name] !== undefined)?.[name];
    const [title, description] = [last('title'), given?.description].map(
      (text) => text && this.secrets.maskText(text),
    );
    const level: AuditLevel = last('level') ?? options?.level ?? 'info';

    return {
      id: uuid(),
      occurredAt,
      transactionId,
      action,
      entityType: options?.name ?? null,
      entityId,
      entityTable,
      entityLabel,
      source: writeContext.source,
      changes: diff.changes,
      actor,
      impersonator,
      tenantId,
      requestId,
      ipAddress,
      userAgent,
      level,
      group: last('group') ?? options?.group ?? null,
      title: printable(title ?? titleOf(action, options?.label ?? '', entityId, diff.changes)),
      description: description ?? descriptionOf(action, diff.changes),
      context: this.contextOf(attribution, contributions),
    };
  }

  private contextOf(attribution: Attribution, contributions: AuditContribution[]) {
    if (contributions.length === 0 && Object.keys(attribution.context).length === 0) return {};
    const contexts = [attribution, ...contributions].map(({ context }) =>
      this.secrets.toJson(context ?? {}, (value) => this.catalog.marksOn(value)),
    );
    return Object.fromEntries(
      contexts.flatMap((context) => Object.entries(context as Record<string, Json>)),
    );
  }

  /** Shortens long values, and shortens them further until the database can take the entry. */
  private toRecordWithinLimit(
    entry: AuditEntry,
    diff: Diff,
    { maxEntryBytes }: WriteContext,
  ): EntryRecord {
    for (let limit = this.maxValueLength; ; limit = Math.floor(limit / 2)) {
      const { changes, inexact } = shortenDiff(diff, limit);
      const context = Object.fromEntries(
        Object.entries(entry.context).map(([name, value]) => [name, shorten(value, limit)]),
      );
      const record = toRecord({ ...entry, changes, context }, inexact);
      if (record.bytes <= maxEntryBytes) return record;
      if (limit > MIN_VALUE_LENGTH) continue;
      throw new AuditTrailError(
        `The entry "${entry.title}" has ${record.bytes} bytes even when shortened, and the ` +
          `database takes ${maxEntryBytes}. Make the change in smaller parts.`,
      );
    }
  }
}

/** The application gets copies, so that nothing it does to them can alter the log. */
function changeOf(
  draft: EntryDraft,
  { attribution: { actor, impersonator, tenantId } }: WriteContext,
): AuditChange {
  let entity: ObjectLiteral | undefined;
  let changes: AuditChange['changes'] | undefined;
  return {
    action: draft.action,
    entityType: draft.subject?.name ?? null,
    entityId: draft.entityId,
    actor: actor && { ...actor },
    impersonator: impersonator && { ...impersonator },
    tenantId: draft.tenantId === undefined ? tenantId : draft.tenantId,
    get changes() {
      return (changes ??= structuredClone(draft.diff.changes));
    },
    get entity() {
      return (entity ??= draft.entity());
    },
  };
}
