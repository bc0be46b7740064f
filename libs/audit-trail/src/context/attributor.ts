import type { ClsService } from 'nestjs-cls';
import type { Actor, AuditEntry } from '../entry/audit-entry.js';
import { RequestUserResolver, type ActorResolver } from './actor-resolver.js';
import { actorFromUser, checkedActor, idText } from './actor.js';
import { attachedTo } from './request.js';
import type { Scopes } from './scopes.js';

/** Who is behind a write, and where it came from. */
export interface Attribution extends Pick<
  AuditEntry,
  'actor' | 'impersonator' | 'tenantId' | 'requestId' | 'ipAddress' | 'userAgent'
> {
  context: Record<string, unknown>;
}

/** Reads the attribution from the current async context. */
export class Attributor {
  constructor(
    private readonly settings: { trackIpAddress: boolean; trackUserAgent: boolean },
    private readonly scopes: Scopes,
    private readonly cls: ClsService,
    /** Returns undefined until Nest has built the resolver, which may inject the library's services. */
    private readonly findResolver: () => ActorResolver | undefined,
  ) {}

  /** Whether `actor()` runs code of the application's. */
  get hasOwnResolver(): boolean {
    return this.findResolver()?.constructor !== RequestUserResolver;
  }

  /** If the actor resolver throws, `onFailure` gets the error and the actor is null. */
  async attribution(onFailure?: (error: unknown) => void): Promise<Attribution> {
    const reportFailure = (error: unknown) => {
      if (!onFailure) throw error;
      onFailure(error);
      return null;
    };
    const scope = this.scopes.current();
    const { trackIpAddress, trackUserAgent } = this.settings;
    const isNobody = !scope && !this.hasOwnResolver;
    return {
      tenantId: this.tenantId(),
      requestId: this.scopes.requestId(),
      ipAddress: trackIpAddress ? (scope?.ipAddress ?? null) : null,
      userAgent: trackUserAgent ? (scope?.userAgent ?? null) : null,
      context: { ...scope?.context },
      actor: isNobody ? null : await this.actor().catch(reportFailure),
      impersonator: scope ? await this.impersonator().catch(reportFailure) : null,
    };
  }

  async actor(): Promise<Actor | null> {
    const scope = this.scopes.current();
    if (scope?.actor !== undefined) return scope.actor;
    const resolver = this.findResolver();
    const actor = await resolver?.resolve(this.scopes.currentRequest());
    return checkedActor(actor, `The actor from ${resolver?.constructor.name}.resolve()`);
  }

  async impersonator(): Promise<Actor | null> {
    const scope = this.scopes.current();
    if (scope?.impersonator !== undefined) return scope.impersonator;
    return actorFromUser(attachedTo(this.scopes.currentRequest(), 'user')?.impersonator);
  }

  tenantId(): string | null {
    const scope = this.scopes.current();
    if (scope?.tenantId !== undefined) return scope.tenantId;
    const request = this.scopes.currentRequest();
    const candidates = [
      this.cls.get<unknown>('tenantId'),
      attachedTo(request, 'tenantId'),
      attachedTo(request, 'user')?.tenantId,
    ];
    return candidates.map(idText).find(Boolean) ?? null;
  }
}
