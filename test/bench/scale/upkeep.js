import assert from 'node:assert/strict';
import { AuditExporter, AuditIntegrity, AuditRetention } from 'nestjs-audit-trail';

const exporting = (format) => async (log) => {
  const query = log.reader.query().limit(log.size);
  let bytes = 0;
  for await (const chunk of await log.app.get(AuditExporter).export(query, { format }))
    bytes += chunk.length;
  assert.ok(bytes > log.size * 100);
};

/** In this order, each on the whole log. */
export const UPKEEP = {
  'seal()': async ({ app, size }) =>
    assert.deepEqual(await app.get(AuditIntegrity).seal(), { sealed: size }),
  'verify()': async ({ app, size }) => {
    const { ok, checked } = await app.get(AuditIntegrity).verify();
    assert.deepEqual({ ok, checked }, { ok: true, checked: size });
  },
  'Export as NDJSON': exporting('ndjson'),
  'Export as CSV': exporting('csv'),
};

export async function purgeAll({ app, size }) {
  const { purged } = await app.get(AuditRetention).purge({ before: new Date() });
  assert.ok(purged >= size);
}

export async function bytesPerEntry({ dataSource, size }) {
  const [sizes] = await dataSource.query(`SELECT pg_table_size('audit_entry') AS "Rows",
    pg_indexes_size('audit_entry') AS "Indexes", pg_total_relation_size('audit_seal') AS "Seals"`);
  return Object.entries(sizes).map(([part, bytes]) => [part, Math.round(bytes / size)]);
}
