import type { Catalog } from '../policy/catalog.js';
import { readName } from './names.js';
import { distinct, firstInLog, trimmed, type HasEntries } from './spellings.js';

/**
 * The stored name of the audited entity that a text means: by its name, a former one, its class or
 * its table. A type that is not audited today is known by its exact name, if it has a history.
 */
export async function readEntityType(
  typed: string,
  catalogs: readonly Catalog[],
  hasEntries: HasEntries,
): Promise<string> {
  const known = new Map<string, string[]>();
  for (const catalog of catalogs) {
    for (const { name, storedNames, metadata } of catalog.auditedEntities()) {
      // The entities that inherit within a table leave its name to their parent.
      const tables = metadata.parentEntityMetadata ? [] : [metadata.tableName, metadata.tablePath];
      known.set(name, [...(known.get(name) ?? []), ...storedNames, metadata.name, ...tables]);
    }
  }
  if (known.has(typed)) return typed;
  const isRetired = async (name: string) =>
    !catalogs.some((catalog) => isAudited(catalog, name)) && (await hasEntries(name));
  const spellings = distinct([typed, trimmed(typed)]);
  const retired = await firstInLog(spellings, isRetired);
  if (retired !== undefined) return retired;
  // TypeORM knows further names, such as that of a second entity on an audited table.
  const exact = catalogs.find((catalog) => isAudited(catalog, typed))?.subjectOf(typed);
  return exact?.name ?? readName('entityType', typed, known, 'audited entity');
}

function isAudited(catalog: Catalog, name: string): boolean {
  const subject = catalog.subjectOf(name);
  return subject !== undefined && catalog.policiesOf(subject.metadata).length > 0;
}
