import type { Actor } from '../entry/audit-entry.js';
import { AuditTrailError } from '../entry/audit-trail.error.js';

const ID_PROPERTIES = ['id', 'sub', 'userId', 'uuid', 'username', 'email'];
const NAME_PROPERTIES = ['username', 'name'];

/** An id as text, whether it came as a string, a number or a bigint. */
export function idText(value: unknown): string | undefined {
  if (typeof value === 'number' && Number.isFinite(value)) return String(value);
  if (typeof value === 'bigint') return String(value);
  return typeof value === 'string' && value !== '' ? value : undefined;
}

/** The actor in a user object of a usual shape: an entity, a JWT payload, or a bare id. */
export function actorFromUser(user: unknown): Actor | null {
  const properties = Object(user) as Record<string, unknown>;
  const firstOf = (names: string[]) => names.map((name) => idText(properties[name])).find(Boolean);
  const id = idText(user) ?? firstOf(ID_PROPERTIES);
  return id ? actorOf(id, properties.type, firstOf(NAME_PROPERTIES)) : null;
}

/** Keeps an actor's three properties. A whole user would bring its password hash along. */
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
