import type { EntityTarget, ObjectLiteral } from 'typeorm';
import { storedNamesOf, type EntityId } from '../history/entity-filter.js';
import { readEntityId } from '../input/entity-ids.js';
import { readEntityType } from '../input/entity-types.js';
import { readId } from '../input/spellings.js';
import type { Catalog } from '../policy/catalog.js';
import type { Filter } from '../store/entry-filter.js';
import type { EntryStore } from '../store/entry-store.js';

/** Whose values are erased: an entity's, or an actor's. */
export type ErasureTarget =
  | {
      entity: EntityTarget<ObjectLiteral>;
      id: EntityId;
      /** The row's table as its entries name it, or null for the usual one. Default: the current tenant's. */
      entityTable?: string | null;
    }
  | { actorId: string | number };

/** The target as the log spells it. Ids for erasure often come from a file or a form. */
export async function readTarget(
  target: ErasureTarget,
  catalog: Catalog,
  store: EntryStore,
): Promise<ErasureTarget> {
  const exists = async (...filters: Filter[]) =>
    (await store.find(filters, { order: 'newestFirst', limit: 1 })).length > 0;
  if ('actorId' in target) {
    const hasActed = async (id: string) =>
      (await exists({ column: 'actor_id', values: [id] })) ||
      exists({ column: 'impersonator_id', values: [id] });
    return { actorId: await readId('actorId', String(target.actorId), hasActed) };
  }

  let { entity } = target;
  if (typeof entity === 'string' && !catalog.subjectOf(entity)) {
    const isStored = (name: string) => exists({ column: 'entity_type', values: [name] });
    entity = await readEntityType(entity, [catalog], isStored);
  }
  const hasEntries = (id: EntityId) => {
    const { names, ids = [] } = storedNamesOf(catalog, entity, id);
    return exists({ column: 'entity_type', values: names }, { column: 'entity_id', values: ids });
  };
  const { id } = target;
  const mayBeMistyped =
    typeof id === 'string' || (typeof id === 'object' && !(await hasEntries(id)));
  if (!mayBeMistyped) return { ...target, entity };
  const typed =
    typeof id === 'string' ? id : (storedNamesOf(catalog, entity, id).ids?.at(-1) ?? '');
  const read = await readEntityId(typed, catalog.subjectOf(entity), hasEntries);
  return { ...target, entity, id: read === typed ? id : read };
}
