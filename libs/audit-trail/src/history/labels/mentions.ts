import type { AuditEntry, FieldChange } from '../../entry/audit-entry.js';
import type { Json } from '../../entry/json.js';
import type { ColumnMetadata } from '../../metadata/column.js';
import { asEntityId } from '../../metadata/entity-id.js';
import type { RelationMetadata } from '../../metadata/table.js';
import type { Policy } from '../../policy/policy.js';
import type { StoredEntry } from '../../store/entry-store.js';

/** A changed relation, and the rows that it has pointed at. */
export interface Mention {
  /** The key in `changes`. */
  name: string;
  relation: RelationMetadata;
  /** As text, in the form of an `entityId`. */
  ids: string[];
  /** The column of the other rows that `ids` are values of, unless that is their primary key. */
  through?: ColumnMetadata;
}

/** The relations that an entry has changed. Masked ones mention no row. */
export function mentionsIn({ entry, inexact }: StoredEntry, policy: Policy): Mention[] {
  return Object.entries(entry.changes).flatMap(([name, change]) => {
    const found = inexact[name] ? undefined : relationBehind(name, policy);
    const ids = new Set(
      valuesIn(change).flatMap((value) => (value === null ? [] : asEntityId(value))),
    );
    return found && ids.size > 0 ? { name, ids: [...ids], ...found } : [];
  });
}

function valuesIn(change: FieldChange): Json[] {
  return 'old' in change ? [change.old, change.new] : [...change.added, ...change.removed];
}

function relationBehind(
  name: keyof AuditEntry['changes'],
  { metadata, fields, collections }: Policy,
): Pick<Mention, 'relation' | 'through'> | undefined {
  const collection = collections.get(name);
  if (collection) {
    const relation = collection.mask ? undefined : metadata.findRelationWithPropertyPath(name);
    return relation && { relation };
  }
  const field = fields.find((each) => each.name === name && !each.mask);
  const relation = field?.property.relationMetadata;
  // A part of a composite foreign key does not say which row it means.
  if (!relation || field.columns.size < relation.joinColumns.length) return undefined;
  const referenced = relation.joinColumns.flatMap((column) => column.referencedColumn ?? []);
  const { primaryColumns } = relation.inverseEntityMetadata;
  const isKey =
    referenced.length === primaryColumns.length && referenced.every((column) => column.isPrimary);
  if (isKey) return { relation };
  return referenced.length === 1 ? { relation, through: referenced[0] } : undefined;
}
