import type { ObjectLiteral } from 'typeorm';
import type { AuditEntry, AuditLevel } from '../entry/audit-entry.js';
import { classDecorator } from '../metadata/annotations.js';

/** An entry that is about to be written. Its `changes` are masked already. */
export interface AuditChange<T = ObjectLiteral> extends Readonly<
  Pick<
    AuditEntry,
    'action' | 'entityType' | 'entityId' | 'changes' | 'actor' | 'impersonator' | 'tenantId'
  >
> {
  /**
   * The entity as the database holds it after the change, or held it before a delete: unmasked,
   * and without loaded relations. For `access` and `log`, the object that was given, or else `{}`.
   */
  readonly entity: T;
}

/** Decides whether changes are recorded. One `false` skips the entry. */
export interface AuditVoter {
  vote(change: AuditChange): boolean | Promise<boolean>;
}

/** What a contributor adds to an entry. */
export interface AuditContribution {
  context?: Record<string, unknown>;
  level?: AuditLevel;
  group?: string;
  title?: string;
}

/** Adds to entries before they are written. */
export interface AuditContributor {
  contribute(
    change: AuditChange,
  ): AuditContribution | undefined | Promise<AuditContribution | undefined>;
}

export const VOTER = Symbol.for('nestjs-audit-trail:voter');
export const CONTRIBUTOR = Symbol.for('nestjs-audit-trail:contributor');

/** Makes a provider of any module a voter. */
export function AuditVoter(): ClassDecorator {
  return classDecorator('AuditVoter', (target) => Reflect.defineMetadata(VOTER, true, target));
}

/** Makes a provider of any module a contributor. */
export function AuditContributor(): ClassDecorator {
  return classDecorator('AuditContributor', (target) =>
    Reflect.defineMetadata(CONTRIBUTOR, true, target),
  );
}

/** All voters and contributors of an application, in the order in which they are asked. */
export interface Extensions {
  voters: AuditVoter[];
  contributors: AuditContributor[];
}
