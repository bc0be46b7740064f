import type { Json } from '../../entry/json.js';
import { fieldsWith, mentions, recordedValueOf } from '../../history/entry-values.js';
import type { LiveRows } from '../../history/live-rows.js';
import type { Column } from '../../metadata/column.js';
import { keyFrom, partsOf } from '../../metadata/recorded.js';
import type { RelationMetadata, Row } from '../../metadata/table.js';
import { valueOf } from '../../metadata/values.js';
import type { Policy } from '../../policy/policy.js';
import type { StoredEntry } from '../../store/entry-store.js';
import type { Loss } from './loss.js';

/**
 * What rows held before their entries. The entry of a soft delete has no foreign keys and no links,
 * so those are read from the row, which is still there.
 */
export class FormerRows {
  private readonly live = new Map<StoredEntry, Row>();

  constructor(private readonly rows: LiveRows) {}

  async load(softDeleted: Loss[]): Promise<void> {
    for (const policy of new Set<Policy>(softDeleted.map((each) => each.policy))) {
      const entityTable = await this.rows.entityTableOf(policy.table);
      const own = softDeleted
        .filter((each) => each.policy === policy && each.found.row.entity_table === entityTable)
        .map(({ found }) => found);
      const ids = own.map(({ entry }) => entry.entityId ?? '');
      const byId = await this.rows.byIds(policy.table, policy.key, ids, 'none');
      for (const found of own) {
        const row = byId.get(found.entry.entityId ?? '');
        if (row) this.live.set(found, row);
      }
    }
  }

  /** Null if it was null, or is not known. */
  valueIn({ found, policy }: Loss, column: Column): Json {
    const [field] = fieldsWith(policy, [column]);
    if (field && mentions(found, field.name)) {
      const { value, inexactReason } = recordedValueOf(found, field.name, 'old');
      if (!inexactReason) return partsOf(field.columns, value).get(column) ?? null;
    }
    const inKey = keyFrom(policy.key, found.entry.entityId ?? '')?.get(column);
    return inKey ?? valueOf(column, this.live.get(found)?.[column.index]);
  }

  /** The members that an entry removed from a collection. */
  removedFrom({ found }: Loss, { propertyPath }: RelationMetadata): Json[] {
    const change = found.entry.changes[propertyPath];
    return change && 'removed' in change && !found.inexact[propertyPath] ? change.removed : [];
  }

  /** The members of a soft-deleted row. */
  async membersOf({ found }: Loss, relation: RelationMetadata): Promise<Json[]> {
    const row = this.live.get(found);
    return row ? (await this.rows.membersOf(relation, row)).map(({ id }) => id) : [];
  }
}
