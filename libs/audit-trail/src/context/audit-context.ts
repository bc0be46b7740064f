import { Injectable } from '@nestjs/common';
import type { Actor } from '../entry/audit-entry.js';
import { AuditTrailError } from '../errors/audit-trail.error.js';
import {
  acceptAnything,
  checkOptions,
  isPlainObject,
  mustBe,
  mustBeObject,
  show,
} from '../validation/checks.js';
import { checkedActor, idText } from './actor.js';
import { Attributor } from './attributor.js';
import { Scopes, type Scope } from './scopes.js';

/** What is left out stays as it is around the call. `null` means nobody, or no tenant. */
export interface AuditScope {
  actor?: Actor | null;
  impersonator?: Actor | null;
  tenantId?: string | null;
  /** Added to the `context` of every entry. */
  context?: Record<string, unknown>;
}

const SCOPE_CHECKS = {
  actor: acceptAnything,
  impersonator: acceptAnything,
  tenantId: mustBe('a text, a number or null', (value) => value === null || !!idText(value)),
  context: mustBeObject,
};

/** Says who is acting where no request does, and switches recording off for a while. */
@Injectable()
export class AuditContext {
  /** @internal */
  constructor(
    private readonly scopes: Scopes,
    private readonly attributor: Attributor,
  ) {}

  /** Runs a job, a consumer or a script in somebody's name. */
  run<T>(given: AuditScope, work: () => T): T {
    checkOptions('AuditContext.run()', given, SCOPE_CHECKS);
    const { actor, impersonator, tenantId, context } = given;
    const outer = this.scopes.current();
    const scope: Scope = { ...outer, context: { ...outer?.context, ...context } };
    if (actor !== undefined) {
      scope.actor = checkedActor(actor, 'The actor given to AuditContext.run()');
      scope.impersonator = null;
    }
    if (impersonator !== undefined) {
      scope.impersonator = checkedActor(
        impersonator,
        'The impersonator given to AuditContext.run()',
      );
    }
    if (tenantId !== undefined) scope.tenantId = idText(tenantId) ?? null;
    return this.scopes.run(scope, work);
  }

  /**
   * Acts as `actor` for the rest of the request or job. Who was acting becomes the impersonator,
   * and remains it however often this is called.
   */
  impersonate(actor: Actor): void {
    const scope = this.scopeFor('impersonate');
    const next = checkedActor(actor, 'The actor given to AuditContext.impersonate()');
    if (!next) throw new AuditTrailError('AuditContext.impersonate() needs an actor.');

    // Asked for now: the application may be about to replace `request.user`.
    const acting = Promise.all([this.attributor.impersonator(), this.attributor.actor()]);
    const impersonator = acting.then(([earlier, current]) => earlier ?? current);
    // If the resolver fails, the next write does. Without a write, there is nobody to tell.
    impersonator.catch(() => undefined);
    Object.assign(scope, { actor: next, impersonator });
  }

  /** Adds values to the `context` of every later entry of the request or job. */
  addContext(values: Record<string, unknown>): void {
    if (!isPlainObject(values)) {
      throw new AuditTrailError(
        `AuditContext.addContext() takes an object, but got ${show(values)}.`,
      );
    }
    const scope = this.scopeFor('addContext');
    scope.context = { ...scope.context, ...values };
  }

  /** Records nothing that `work` does. Other requests and jobs are recorded as ever. */
  withoutAuditing<T>(work: () => T): T {
    return this.scopes.without('auditing', work);
  }

  /**
   * Leaves time and blame columns as `work` writes them, and touches no parents: for imports and
   * repairs. A required column of a new row is still filled if `work` leaves it empty.
   */
  withoutStamps<T>(work: () => T): T {
    return this.scopes.without('stamps', work);
  }

  private scopeFor(method: string): Scope {
    const scope = this.scopes.currentOrNew();
    if (scope) return scope;
    throw new AuditTrailError(
      `AuditContext.${method}() was called outside any request. Call it inside AuditContext.run().`,
    );
  }
}
