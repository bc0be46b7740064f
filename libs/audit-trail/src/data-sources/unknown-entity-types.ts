import { printable } from '../errors/printable.js';
import type { AuditedDataSource } from './audited-data-source.js';
import type { RegisteredDataSource } from './registry.js';
import type { Settings } from './settings.js';

/** Each type costs one lookup in the index. */
const MAX_TYPES = 2000;
const SHOWN_TYPES = 20;

/**
 * The warning about entries whose `entityType` no entity has, as after the rename of a class. Their
 * history has come apart from its entity, and erasing that entity would miss them.
 * @param all Data sources may share a log, so the entities of each count.
 */
export async function unknownTypesWarning(
  { store }: AuditedDataSource,
  all: RegisteredDataSource[],
  { absentEntities }: Settings,
): Promise<string | undefined> {
  const isKnown = (type: string) =>
    absentEntities.includes(type) ||
    all.some(({ audited }) => audited?.catalog.subjectOf(type)?.storedNames.includes(type));
  const unknown = (await store.entityTypes(MAX_TYPES)).filter((type) => !isKnown(type));
  if (unknown.length === 0) return undefined;

  const shown = unknown.slice(0, SHOWN_TYPES).map((type) => `"${printable(type)}"`);
  const more = unknown.length > shown.length ? ` and ${unknown.length - shown.length} more` : '';
  return (
    `The audit log has entries of ${shown.join(', ')}${more}, which no entity is called any more. ` +
    'If a class was renamed, list its old name in @Auditable({ formerNames }): until then, its ' +
    'history, reverts and erasures miss those entries. If an entity is gone for good, or is another ' +
    'application\'s, list its name in the option "absentEntities" to end this warning.'
  );
}
