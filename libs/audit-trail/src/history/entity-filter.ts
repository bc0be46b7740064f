import type { EntityTarget, ObjectLiteral } from 'typeorm';
import { idText } from '../context/actor.js';
import { show } from '../validation/checks.js';
import type { Catalog } from '../policy/catalog.js';
import { entityIdFrom, formOfId, generatedUuidOf, unlessThrowing } from '../metadata/entity-id.js';
import { familyOf } from '../metadata/inheritance.js';
import { AuditQueryError } from './audit-query.error.js';

/** A key's value, an object with a composite key's properties, or an entry's `entityId`. */
export type EntityId = string | number | bigint | object;

/** The `entityType` and `entityId` values under which an entity's entries are stored. */
export function storedNamesOf(
  catalog: Catalog,
  type: EntityTarget<ObjectLiteral>,
  id: EntityId | undefined,
): { names: string[]; ids?: string[] } {
  const subject = catalog.subjectOf(type);
  // A name that no entity has any more may still have a history.
  if (!subject && typeof type !== 'string') {
    throw new AuditQueryError(
      'entity',
      `must be an entity of the audited data source, but is ${show(type)}.`,
    );
  }
  const relatives =
    subject && familyOf(subject.metadata).map(({ target }) => catalog.subjectOf(target));
  const names = relatives?.flatMap((relative) => relative?.storedNames ?? []) ?? [type as string];
  if (id === undefined) return { names };

  const asStored = typeof id === 'string' || subject?.metadata.hasMultiplePrimaryKeys !== true;
  const form = subject && formOfId(subject.metadata, id);
  const ids = [
    asStored && form !== 'held' ? (id === '' ? id : idText(id)) : undefined,
    subject && form !== 'stored'
      ? unlessThrowing(() => entityIdFrom(subject.metadata, id))
      : undefined,
    subject && generatedUuidOf(subject.metadata, id),
  ];
  const known = [...new Set(ids.filter((each) => each !== undefined))];
  if (known.length > 0) return { names, ids: known };

  const key = subject?.metadata.primaryColumns.map(({ propertyPath }) => propertyPath).join(', ');
  throw new AuditQueryError(
    'id',
    `must hold the key of ${names[0]}${key ? ` (${key})` : ''}, but is ${show(id)}.`,
  );
}
