import { parseExactJson } from '../../entry/json.js';
import type { AuditReader } from '../../services/audit-reader.js';
import type { EntityId } from '../../history/entity-filter.js';
import type { CommandServices } from '../../module/cli-services.js';
import { UsageError } from '../failure.js';
import { matchName } from './values.js';

/** A type that is not audited today may still have a history, under its exact name. */
export async function resolveEntityType(
  { reader, entityTypes }: CommandServices,
  given: string,
): Promise<string> {
  const known = entityTypes();
  if (known.includes(given)) return given;
  // Compare the type again, because the database's collation may ignore case.
  const found = await reader.forEntity(given).allTenants().getFirst();
  return found?.entityType === given ? given : matchName(known, given, 'audited entity');
}

/**
 * Parses a composite key in any order and spacing, unless an entry has exactly this text as its id.
 */
export async function idOf(reader: AuditReader, entity: string, given: string): Promise<EntityId> {
  if (!given.startsWith('{') || (await reader.forEntity(entity, given).allTenants().exists()))
    return given;
  try {
    return parseExactJson(given) as object;
  } catch (cause) {
    throw new UsageError(`The id ${given} is not valid JSON.`, { cause });
  }
}
