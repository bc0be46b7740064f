import { ActorResolver } from '../context/actor-resolver.js';
import type { Actor } from '../entry/audit-entry.js';

/** Attributes every write to one actor, with or without a request. Assign `actor` to change it. */
export class FixedActorResolver extends ActorResolver {
  constructor(public actor: Actor | null) {
    super();
  }

  resolve(): Actor | null {
    return this.actor;
  }
}
