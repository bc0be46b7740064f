import { Logger } from '@nestjs/common';
import type { Actor } from '../entry/audit-entry.js';
import { actorFromUser } from './actor.js';
import { attachedTo, type PlatformRequest } from './request.js';

/** Resolves the actor of a write. It runs at each write, in the nestjs-cls context of that write. */
export abstract class ActorResolver {
  /** @param request The Express or Fastify request, when the write is made during one. */
  abstract resolve(request?: unknown): Actor | null | undefined | Promise<Actor | null | undefined>;
}

/** Takes the actor from `request.user`, where guards and Passport put it. */
export class RequestUserResolver extends ActorResolver {
  private hasWarned = false;

  resolve(request?: PlatformRequest): Actor | null {
    const found = attachedTo(request, 'user');
    const actor = actorFromUser(found);
    if (found && !actor && !this.hasWarned) {
      this.hasWarned = true;
      new Logger('AuditTrail').warn(
        'request.user has no id, sub, userId, uuid, username or email, so entries get no actor. ' +
          'Give AuditTrailModule an actorResolver.',
      );
    }
    return actor;
  }
}
