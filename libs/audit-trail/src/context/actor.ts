import type { Actor } from '../entry/audit-entry.js';
import { AuditTrailError } from '../errors/audit-trail.error.js';

const ID_PROPERTIES = ['id', 'sub', 'userId', 'uuid', 'username', 'email'];

/** Where entities, OpenID Connect claims and Passport profiles keep a name, best first. */
const NAME_PROPERTIES = [
  'username',
  'name',
  'userName',
  'user_name',
  'preferred_username',
  'cognito:username',
  'displayName',
  'display_name',
  'fullName',
  'full_name',
  'nickname',
  'login',
];
const NAME_PARTS = [
  ['firstName', 'lastName'],
  ['first_name', 'last_name'],
  ['givenName', 'familyName'],
  ['given_name', 'family_name'],
];
const EMAIL_PROPERTIES = ['email', 'emailAddress', 'email_address', 'mail', 'upn'];

/** An id as text, whether it came as a string, a number or a bigint. */
export function idText(value: unknown): string | undefined {
  if (typeof value === 'number' && Number.isFinite(value)) return String(value);
  if (typeof value === 'bigint') return String(value);
  return typeof value === 'string' && value !== '' ? value : undefined;
}

/** The actor in a user object of a usual shape: an entity, a JWT payload, or a bare id. */
export function actorFromUser(user: unknown): Actor | null {
  const properties = Object(user) as Record<string, unknown>;
  const id = idText(user) ?? ID_PROPERTIES.map((name) => idText(properties[name])).find(Boolean);
  return id ? actorOf(id, properties.type, nameOf(properties)) : null;
}

function nameOf(user: Record<string, unknown>): string | undefined {
  const read = (property: string) => {
    try {
      return idText(user[property]);
    } catch {
      // A getter such as `fullName` may need a relation that is not loaded. The write must go on.
      return undefined;
    }
  };
  return (
    NAME_PROPERTIES.map(read).find(Boolean) ??
    NAME_PARTS.map((parts) => parts.map(read).filter(Boolean).join(' ')).find(Boolean) ??
    EMAIL_PROPERTIES.map(read).find(Boolean)
  );
}

/** Copies only `id`, `type` and `name`, because a whole user object may hold a password hash. */
export function checkedActor(actor: Actor | null | undefined, source: string): Actor | null {
  if (actor === null || actor === undefined) return null;
  const id = idText(actor.id);
  if (id) return actorOf(id, actor.type, actor.name);
  throw new AuditTrailError(`${source} has no id. An actor is { id, type?, name? }, or null.`);
}

function actorOf(id: string, type: unknown, name: unknown): Actor {
  return {
    id,
    ...(typeof type === 'string' && { type }),
    ...(typeof name === 'string' && { name }),
  };
}
