import type { EntityMetadata } from 'typeorm';
import type { ColumnMetadata } from '../../metadata/column.js';
import type { Policy } from '../../policy/policy.js';
import type { StoredEntry } from '../../store/entry-store.js';

/** Some rows of one entity, whose labels one entry needs. */
export interface Wanted {
  stored: StoredEntry;
  /** The policy of the entry's own entity. */
  owner: Policy;
  entity: EntityMetadata;
  /** Those of the entity and of the entities that inherit from it. */
  policies: Policy[];
  /** Set while `rows` are keyed by this column's values, and not yet by their `entityId`s. */
  through?: ColumnMetadata;
  /** The table that has the rows, unless it is the entity's usual one. */
  entityTable?: string | null;
  rows: Map<string, WantedRow>;
  show(id: string, label: string): void;
}

export interface WantedRow {
  /** The id as the entry has it. */
  shownAs: string;
  /** Undefined until it is found. Null if the row has none, or if it is erased. */
  label?: string | null;
  /** The label's source does not say that the row is the reader's tenant's. */
  mayBeForeign?: boolean;
}

export function unansweredIn({ rows }: Wanted): string[] {
  return [...rows].flatMap(([id, { label }]) => (label === undefined ? id : []));
}

export function doubtsIn({ rows }: Wanted): [string, WantedRow][] {
  return [...rows].filter(([, row]) => row.label && row.mayBeForeign);
}

/** Groups what one query can answer. */
export function groupedByTable(wanted: Wanted[]): Wanted[][] {
  const groups = new Map<string, Wanted[]>();
  for (const each of wanted) {
    const { entity, entityTable = null, through } = each;
    const key = JSON.stringify([entity.name, entity.tablePath, entityTable, through?.propertyPath]);
    if (!groups.get(key)?.push(each)) groups.set(key, [each]);
  }
  return [...groups.values()];
}
