import { getDataSourceToken } from '@nestjs/typeorm';
import { AuditContext, AuditReader } from 'nestjs-audit-trail';
import * as typeorm from 'typeorm';
import { databasesNamed } from '../../support/databases.js';
import { application } from '../application.js';
import { entitiesOf, valuesOf } from '../entities.js';

const ENTRIES_PER_ITEM = 10;
const ROWS_PER_WRITE = 100;
const ACTORS = 97;

const { Item } = entitiesOf(typeorm);

/** Gives the work an audited application on a new database, and drops that afterwards. */
export async function withEmptyLog(work, databaseName = 'PostgreSQL') {
  const [database] = databasesNamed(databaseName);
  if (!database)
    throw new Error(`No server is named for ${databaseName}: see docs/development.md.`);
  const { url, options, drop } = await database.create();
  let app;
  try {
    app = await application({ ...options, name: url }, [Item], {
      dataSource: url,
      entities: [{ target: Item }],
    });
    const dataSource = app.get(getDataSourceToken(url));
    const items = dataSource.getRepository(Item);
    return await work({ app, dataSource, items, reader: app.get(AuditReader) });
  } finally {
    await app?.close();
    await drop();
  }
}

/** Each item is created and then changed nine times, so its history is spread over the whole log. */
export async function fill({ app, dataSource, items }, size) {
  let writes = 0;
  for (let stock = 0; stock < ENTRIES_PER_ITEM; stock++) {
    for (let first = 1; first <= size / ENTRIES_PER_ITEM; first += ROWS_PER_WRITE) {
      const id = String(writes++ % ACTORS);
      const rows = Array.from({ length: ROWS_PER_WRITE }, (_, at) => valuesOf(first + at));
      await app
        .get(AuditContext)
        .run({ actor: { id, name: `User ${id}` } }, () =>
          stock === 0
            ? items.insert(rows)
            : items.update({ id: typeorm.Between(first, first + ROWS_PER_WRITE - 1) }, { stock }),
        );
    }
  }
  await dataSource.query('VACUUM ANALYZE');
}
