import type { AuditContext } from '../context/audit-context.js';
import type { AuditEntry } from '../entry/audit-entry.js';
import { WRITE_ACTIONS } from '../history/entry-values.js';
import type { AuditReader } from '../services/audit-reader.js';
import type { AuditReverter } from '../services/audit-reverter.js';

/** What the routes may call. A method is listed here once it has a form for all tenants below. */
export interface TenantServices {
  reader: Pick<AuditReader, 'query' | 'get' | 'stateAt' | 'blame' | 'entityTypes'>;
  reverter: Pick<AuditReverter, 'revert' | 'revertTransaction' | 'listDeleted'>;
}

/** The same services, for a caller who may use the entries of all tenants. */
export function acrossTenants(
  { reader, reverter }: TenantServices,
  context: AuditContext,
): TenantServices {
  const all = { allTenants: true };
  const query = () => reader.query().allTenants();
  /** A revert runs in the tenant of what it undoes, so that its entries are in that tenant's history. */
  const inTenantOf = <T>(entry: AuditEntry | null, revert: () => T) =>
    entry ? context.run({ tenantId: entry.tenantId }, revert) : revert();

  return {
    reader: {
      query,
      get: (id, options) => reader.get(id, { ...options, ...all }),
      stateAt: (type, id, when, options) => reader.stateAt(type, id, when, { ...options, ...all }),
      blame: (type, id, options) => reader.blame(type, id, { ...options, ...all }),
      entityTypes: () => reader.entityTypes(),
    },
    reverter: {
      // The query says which tenants it covers.
      listDeleted: (entries, options) => reverter.listDeleted(entries, options),
      async revert(id, options) {
        return inTenantOf(await reader.get(id, all), () => reverter.revert(id, options));
      },
      async revertTransaction(id, options) {
        const writes = query()
          .transaction(id)
          .action(...WRITE_ACTIONS);
        return inTenantOf(await writes.getFirst(), () => reverter.revertTransaction(id, options));
      },
    },
  };
}
