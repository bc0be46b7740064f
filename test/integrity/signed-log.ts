import { AuditIntegrity, AuditRetention } from 'nestjs-audit-trail';
import { onTestFinished } from 'vitest';
import { bootForTest } from '../support/application.js';
import { shop, Tag } from '../support/shop.js';

export const keys = {
  k1: 'the first secret, of 32 bytes or more',
  k2: 'the second secret, of 32 bytes or more',
};
export const signing = { keys: { k1: keys.k1 }, activeKey: 'k1', sealIntervalMs: 0 };

/** A database on which several applications can be booted, one after another or side by side. */
export async function sharedLog(database, entities = shop) {
  const { options, drop } = await database.create();
  onTestFinished(drop);
  let count = 0;

  return async (audit = { integrity: signing }, setup = {}) => {
    const name = `instance${++count}`;
    const typeorm = { name, synchronize: count === 1, ...setup.typeorm };
    const shared = { ...database, create: () => ({ options, drop: () => undefined }) };
    const app = await bootForTest(shared, {
      entities,
      ...setup,
      typeorm,
      audit: { dataSource: name, ...audit },
    });
    const integrity = app.nest.get(AuditIntegrity);
    return {
      ...app,
      integrity,
      retention: app.nest.get(AuditRetention),
      sql: (text) => app.dataSource.query(text),
      /** Writes tags, an hour apart, and gives their entries' ids. */
      async write(amount) {
        const before = app.recorded.all().length;
        for (let at = 0; at < amount; at++) {
          await app.manager.insert(Tag, { name: `tag ${at}` });
          app.clock.advance(3_600_000);
        }
        return app.recorded
          .all()
          .slice(before)
          .map(({ id }) => id);
      },
      writeMany: (amount) =>
        app.manager.insert(
          Tag,
          Array.from({ length: amount }, () => ({ name: 'many' })),
        ),
      /** The problems as `kind` or `kind entryId`. */
      problems: async (options) =>
        (await integrity.verify(options)).problems.map(({ kind, entryId }) =>
          `${kind} ${entryId ?? ''}`.trim(),
        ),
    };
  };
}

export const signedLog = async (database, entities) => (await sharedLog(database, entities))();

/** Makes the next statement that matches fail, after letting `skip` of them pass. */
export function breakAt({ dataSource }, pattern, skip = 0) {
  let left = skip;
  dataSource.subscribers.push({
    beforeQuery({ query }) {
      if (pattern.test(query) && left-- === 0) throw new Error('interrupted');
    },
  });
}

export const COPIED_COLUMNS = `format, occurred_at, transaction_id, action, entity_type, entity_id, changes, changed_fields,
  level, title, description, context, salts, entity_label, label_salt, key_id`;
export const NEW_ID = '01900000-0000-7000-8000-000000000000';
