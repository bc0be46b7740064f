import type { Actor } from 'nestjs-audit-trail';
import type { User } from './user.entity.js';

/** What `request.user` holds. The trail takes its actor's id and name from it. */
export type Principal = Pick<User, 'id' | 'username' | 'role'>;

export function principalOf({ id, username, role }: User): Principal {
  return { id, username, role };
}

export function actorOf({ id, username }: Principal): Actor {
  return { id: String(id), name: username };
}
