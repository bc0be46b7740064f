import type { Policy } from '../policy/policy.js';
import { namesLike, unknownName } from './names.js';
import { trimmed, type HasEntries } from './spellings.js';

/**
 * The keys of `changes` that a text means: by its property, its relation or its column. A field that
 * is not recorded today is known by its exact name, if it has a history.
 * @param owner Names the policies' entity in the error.
 */
export async function readFields(
  typed: string,
  policies: Policy[],
  owner: string | undefined,
  hasEntries: HasEntries,
): Promise<string[]> {
  const known = aliasesOf(policies);
  const name = trimmed(typed);
  if (known.has(name) || (name !== '' && (await hasEntries(name)))) return [name];
  // Several entities may each have a field of that name, in a spelling of their own.
  const names = namesLike(name, known);
  if (names.length > 0) return names;
  throw unknownName('changedField', name, known, `recorded field${owner ? ` of ${owner}` : ''}`);
}

function aliasesOf(policies: Policy[]): Map<string, string[]> {
  const known = new Map<string, string[]>();
  const add = (name: string, aliases: string[] = []) => {
    known.set(name, [...(known.get(name) ?? []), ...aliases]);
    // The name of an embedded object stands for all of its columns.
    if (name.includes('.')) add(name.slice(0, name.lastIndexOf('.')));
  };
  for (const { fields, collections } of policies) {
    for (const { name, columns, property } of fields) {
      const relation = property.relationMetadata?.propertyPath ?? [];
      add(name, [...columns.values()].map((column) => column.name).concat(relation));
    }
    for (const name of collections.keys()) add(name);
  }
  return known;
}
