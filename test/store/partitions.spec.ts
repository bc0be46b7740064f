import { readFileSync } from 'node:fs';
import { AuditDelivery } from 'nestjs-audit-trail';
import { InMemoryTransport } from 'nestjs-audit-trail/testing';
import { describe, expect, it } from 'vitest';
import { sharedLog, signing } from '../integrity/signed-log.js';
import { databasesNamed } from '../support/databases.js';
import { Tag } from '../support/shop.js';

const [recipe] = /^BEGIN;[^]*?^COMMIT;/m.exec(readFileSync('docs/sizing.md', 'utf8'));

describe.each(databasesNamed('PostgreSQL'))(
  'a log on $name, partitioned by the manual',
  (database) => {
    it('is written, delivered, sealed and purged across a bound', async () => {
      const boot = await sharedLog(database);
      const before = await boot();
      await before.manager.insert(Tag, { name: 'before' });
      await before.integrity.seal();
      await before.manager.query(recipe);

      const transport = new InMemoryTransport();
      const app = await boot({ integrity: signing, transports: [transport] });
      const { manager, integrity } = app;
      await manager.insert(Tag, { name: 'below' });
      await manager.query("SELECT setval(pg_get_serial_sequence('audit_entry', 'seq'), 50000000)");
      app.clock.set('2032-01-01T00:00:00Z');
      await manager.insert(Tag, { name: 'above' });

      const entries = await app.reader.query().oldestFirst().getMany();
      expect(entries.map(({ changes }) => changes.name.new)).toEqual(['before', 'below', 'above']);
      expect(await app.nest.get(AuditDelivery).flush()).toEqual({ delivered: 3, pending: 0 });
      expect(await app.retention.purge({ before: app.clock.now() })).toEqual({ purged: 2 });
      await manager.query('DROP TABLE audit_entry_0');
      await integrity.seal();
      expect(await integrity.verify()).toMatchObject({ ok: true, checked: 2, unsealed: 0 });
    });
  },
);
