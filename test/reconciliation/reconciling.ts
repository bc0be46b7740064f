import { AuditIntegrity, AuditRetention, AuditReverter } from 'nestjs-audit-trail';
import { expect } from 'vitest';
import { signing } from '../integrity/signed-log.js';
import { bootForTest, brief } from '../support/application.js';

/** The differences as `changed Product 1: sku, stock`. */
export const listed = ({ differences }) =>
  differences.map(
    ({ kind, entityType, entityId, fields }) =>
      `${kind} ${entityType} ${entityId}${fields.length > 0 ? `: ${fields.join(', ')}` : ''}`,
  );

/** What could not be checked, as `masked Account ×2: pin`. */
export const unchecked = (report) =>
  report.unchecked.map(
    ({ reason, entityType, rows, fields }) =>
      `${reason} ${entityType} ×${rows}${fields.length > 0 ? `: ${fields.join(', ')}` : ''}`,
  );

/** Adds what the tests of a reconciliation need to a booted application. */
export function reconciling(app) {
  const integrity = app.nest.get(AuditIntegrity);
  const reconcile = (options?) => integrity.reconcile(options);
  const { driver } = app.dataSource;
  return {
    ...app,
    integrity,
    reconcile,
    reverter: app.nest.get(AuditReverter),
    retention: app.nest.get(AuditRetention),
    /** Runs SQL past the log. A name in brackets is quoted as the database wants it. */
    async raw(...statements) {
      for (const text of statements)
        await app.manager.query(text.replace(/\[([a-z]\w*)\]/g, (_, name) => driver.escape(name)));
    },
    differences: async (options?) => listed(await reconcile(options)),
    /** Records the differences, checks that a second run is clean, and gives the new entries. */
    async record(options?) {
      await app.newEntries();
      const { recorded } = await reconcile({ ...options, record: true });
      const entries = await app.newEntries();
      expect(entries.map(({ source }) => source)).toEqual(Array(recorded).fill('reconciliation'));
      const again = await reconcile({ ...options, record: true });
      expect(again).toMatchObject({ ok: true, differences: [], recorded: 0 });
      return Object.defineProperty(entries.map(brief), 'full', { value: entries });
    },
    wholeLog: async () => JSON.stringify(await app.manager.query('SELECT * FROM audit_entry')),
  };
}

export async function bootSigned(database, entities, audit = {}, setup = {}) {
  const signed = { integrity: signing, ...audit };
  return reconciling(await bootForTest(database, { entities, audit: signed, ...setup }));
}
