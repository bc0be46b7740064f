import type { EntityMetadata, QueryRunner } from 'typeorm';
import type { AuditEntry } from '../../entry/audit-entry.js';
import { isErased } from '../../store/entry-record.js';
import type { StoredEntry } from '../../store/entry-store.js';
import type { HistorySource } from '../history-source.js';
import { LiveRows } from '../live-rows.js';
import { LoggedLabels } from './logged-labels.js';
import { mentionsIn } from './mentions.js';
import { PresentRows } from './present-rows.js';
import type { Wanted } from './wanted.js';

/**
 * The entries with the labels that their related rows had at their time. Those come from the rows'
 * own entries, and else from the rows as they are now. The number of queries depends on the kinds of
 * entities, and not on the number of entries.
 * @param tenantId Whose rows may be named. Undefined for those of all tenants.
 */
export async function withLabels(
  source: HistorySource,
  found: StoredEntry[],
  tenantId: string | null | undefined,
  runner?: QueryRunner,
): Promise<AuditEntry[]> {
  const entries = found.map(({ entry }) => ({ ...entry, labels: {} }));
  const wanted = found.flatMap((each, at) => wantedBy(source, each, entries[at] as Labelled));
  if (wanted.length === 0) return entries;
  await LiveRows.reading(source, runner, async ({ connection }) => {
    const present = new PresentRows(source, connection, tenantId);
    const logged = new LoggedLabels(source, connection, tenantId);
    await present.locate(wanted);
    await logged.answer(wanted, 'upTo');
    await logged.answer(wanted, 'after');
    await present.withdrawForeign(wanted);
    await present.answer(wanted);
    await logged.withdrawForeign(wanted);
  });
  for (const each of wanted) {
    for (const { shownAs, label } of each.rows.values()) if (label) each.show(shownAs, label);
  }
  return entries;
}

type Labelled = AuditEntry & Required<Pick<AuditEntry, 'labels'>>;

function wantedBy({ catalog }: HistorySource, stored: StoredEntry, entry: Labelled): Wanted[] {
  const owner = catalog.policyNamed(entry.entityType);
  if (!owner) return [];
  const want = (entity: EntityMetadata, ids: string[], how: Pick<Wanted, 'show' | 'through'>) => {
    const policies = catalog.labelPoliciesOf(entity);
    const rows = new Map(ids.map((id) => [id, { shownAs: id }]));
    return policies.length > 0 ? [{ stored, owner, entity, policies, rows, ...how }] : [];
  };
  const related = mentionsIn(stored, owner).flatMap(({ name, relation, ids, through }) =>
    want(relation.inverseEntityMetadata, ids, {
      through,
      // An id is a user's text, and may be `__proto__`.
      show: (id, label) => void (entry.labels[name] = defined(entry.labels[name] ?? {}, id, label)),
    }),
  );
  // Entries of format 1 have no label, and neither have some that record no write.
  if (entry.entityLabel || entry.entityId === null || isErased(stored.row, 'changes'))
    return related;
  const show = (_id: string, label: string) => void (entry.entityLabel = label);
  return [...related, ...want(owner.metadata, [entry.entityId], { show })];
}

function defined(labels: Record<string, string>, id: string, value: string) {
  return Object.defineProperty(labels, id, {
    value,
    enumerable: true,
    writable: true,
    configurable: true,
  });
}
