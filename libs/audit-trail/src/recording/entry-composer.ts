import type { ObjectLiteral } from 'typeorm';
import { v7 as uuid } from 'uuid';
import type { Attribution } from '../context/attributor.js';
import {
  LEVELS,
  type AuditAction,
  type AuditEntry,
  type AuditLevel,
} from '../entry/audit-entry.js';
import { AuditTrailError } from '../errors/audit-trail.error.js';
import type { Json } from '../entry/json.js';
import { printable } from '../entry/printable.js';
import {
  checkOptions,
  mustBe,
  mustBeObject,
  mustBeOneOf,
  mustBeText,
} from '../validation/checks.js';
import { toRecord, type EntryRecord } from '../store/entry-record.js';
import { MAX_LENGTHS } from '../entry/limits.js';
import type { Diff } from './diff.js';
import type { AuditChange, AuditContribution, Extensions } from '../policy/extensions.js';
import type { EntityAuditOptions } from '../policy/policy.js';
import { Secrets } from '../policy/secrets.js';
import { shorten, shortenDiff } from './shorten.js';
import { descriptionOf, titleOf } from './wording.js';
import type { Catalog } from '../policy/catalog.js';

/** Something that has happened, and may become an entry. */
export interface EntryDraft {
  action: AuditAction;
  subject?: EntityAuditOptions;
  entityId: string | null;
  entityTable?: string;
  /** Called only if somebody asks for the entity. */
  entity(): ObjectLiteral;
  diff: Diff;
  /** What `AuditLogger.log()` was told. */
  given?: AuditContribution & { description?: string };
}

/** What the entries of one call share. */
export interface WriteContext {
  attribution: Attribution;
  occurredAt: Date;
  transactionId: string;
  maxEntryBytes: number;
  /** Hears of a condition, voter or contributor that throws, which otherwise fails the write. */
  onFailure?: (error: unknown) => void;
}

/** Below this, the mark of a shortened value would outweigh what is saved. */
const MIN_VALUE_LENGTH = 256;

export const CONTRIBUTION_CHECKS = {
  context: mustBeObject,
  level: mustBeOneOf(LEVELS),
  group: mustBeText(MAX_LENGTHS.group),
  title: mustBe('a text', (value) => typeof value === 'string' && value !== ''),
};

/** Asks the conditions, voters and contributors about an occurrence, and writes up its entry. */
export class EntryComposer {
  constructor(
    private readonly catalog: Catalog,
    private readonly secrets: Secrets,
    private readonly extensions: () => Extensions,
    private readonly maxValueLength: number,
  ) {}

  /** Advisers may use the connection, so they are asked only when `linkIsFree` has resolved. */
  async compose(
    occurrences: EntryDraft[],
    writeContext: WriteContext,
    linkIsFree?: Promise<void>,
  ): Promise<EntryRecord[]> {
    const { voters, contributors } = this.extensions();
    const records: EntryRecord[] = [];
    for (const draft of occurrences) {
      const { subject, given, diff } = draft;
      const hasAdvisers =
        voters.length + contributors.length + (subject?.conditions.length ?? 0) > 0;
      if (hasAdvisers && linkIsFree) await linkIsFree;
      const contributions = hasAdvisers ? await this.consult(draft, writeContext) : [];
      if (!contributions) continue;
      if (given) contributions.push(given);
      const entry = this.entryOf(draft, writeContext, contributions);
      records.push(this.fitted(entry, diff, writeContext));
    }
    return records;
  }

  /** Gives nothing if the entry is not wanted. */
  private async consult(
    draft: EntryDraft,
    writeContext: WriteContext,
  ): Promise<AuditContribution[] | undefined> {
    const { voters, contributors } = this.extensions();
    const change = changeOf(draft, writeContext);
    const ask = async <T>(question: () => T | Promise<T>): Promise<T | undefined> => {
      try {
        return await question();
      } catch (error) {
        if (!writeContext.onFailure) throw error;
        return void writeContext.onFailure(error);
      }
    };

    // Only `false` skips: a forgotten `return` must not empty the log.
    for (const holds of draft.subject?.conditions ?? []) {
      if ((await ask(() => holds(change))) === false) return undefined;
    }
    for (const voter of voters) {
      if ((await ask(() => voter.vote(change))) === false) return undefined;
    }
    const contributions: AuditContribution[] = [];
    for (const contributor of contributors) {
      await ask(async () => {
        const contribution = (await contributor.contribute(change)) ?? {};
        const owner = `The result of ${contributor.constructor.name}.contribute()`;
        checkOptions(owner, contribution, CONTRIBUTION_CHECKS);
        contributions.push(contribution);
      });
    }
    return contributions;
  }

  private entryOf(
    { action, subject, entityId, entityTable, diff, given }: EntryDraft,
    writeContext: WriteContext,
    contributions: AuditContribution[],
  ): AuditEntry {
    const { occurredAt, transactionId, attribution } = writeContext;
    const { actor, impersonator, tenantId, requestId, ipAddress, userAgent } = attribution;
    const last = <K extends 'level' | 'group' | 'title'>(name: K) =>
      contributions.findLast((contribution) => contribution[name] !== undefined)?.[name];
    const [title, description] = [last('title'), given?.description].map(
      (text) => text && this.secrets.maskText(text),
    );
    const level: AuditLevel = last('level') ?? subject?.level ?? 'info';

    return {
      id: uuid(),
      occurredAt,
      transactionId,
      action,
      entityType: subject?.name ?? null,
      entityId,
      entityTable,
      changes: diff.changes,
      actor,
      impersonator,
      tenantId,
      requestId,
      ipAddress,
      userAgent,
      level,
      group: last('group') ?? subject?.group ?? null,
      title: printable(title ?? titleOf(action, subject?.label ?? '', entityId, diff.changes)),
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
  private fitted(entry: AuditEntry, diff: Diff, { maxEntryBytes }: WriteContext): EntryRecord {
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
    tenantId,
    get changes() {
      return (changes ??= structuredClone(draft.diff.changes));
    },
    get entity() {
      return (entity ??= draft.entity());
    },
  };
}
