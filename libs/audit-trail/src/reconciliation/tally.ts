import type { Comparison } from './comparison.js';
import {
  MAX_DIFFERENCES,
  MAX_EXAMPLES,
  type ReconciliationReport,
  type RowDifference,
  type UncheckedReason,
  type UncheckedRows,
} from './report.js';

/** Adds the comparisons of any number of rows up to a report of bounded size. */
export class Tally {
  checked = 0;
  recorded = 0;

  private readonly found = { changed: 0, deleted: 0, unrecorded: 0 };
  private readonly differences: RowDifference[] = [];
  private readonly unchecked = new Map<string, UncheckedRows>();

  get report(): ReconciliationReport {
    const { checked, found, differences, recorded } = this;
    const unchecked = [...this.unchecked.values()];
    return { ok: differences.length === 0, checked, found, differences, recorded, unchecked };
  }

  add(entityTable: string | null, comparison: Comparison): void {
    const { id: entityId, policy, kind, changed: fields, excuse, unchecked } = comparison;
    const note = (reason: UncheckedReason, names: string[]) => {
      const group = this.groupOf(policy.name, entityTable, reason);
      if (++group.rows <= MAX_EXAMPLES) group.entityIds.push(entityId);
      for (const name of names) if (!group.fields.includes(name)) group.fields.push(name);
    };
    for (const [reason, names] of unchecked) if (reason !== excuse) note(reason, names);
    if (excuse) note(excuse, [...fields, ...(unchecked.get(excuse) ?? [])]);
    if (!kind || excuse) return;

    this.found[kind]++;
    if (this.differences.length === MAX_DIFFERENCES) return;
    const where = entityTable !== null && { entityTable };
    this.differences.push({ entityType: policy.name, entityId, ...where, kind, fields });
  }

  /** Adds an empty group if there is none. By itself, that stands for rows that cannot be counted. */
  groupOf(entityType: string, entityTable: string | null, reason: UncheckedReason): UncheckedRows {
    const key = `${reason}\0${entityType}\0${entityTable ?? ''}`;
    let group = this.unchecked.get(key);
    if (!group) {
      const where = entityTable !== null && { entityTable };
      group = { entityType, ...where, reason, rows: 0, fields: [], entityIds: [] };
      this.unchecked.set(key, group);
    }
    return group;
  }
}
