import { AuditDelivery } from 'nestjs-audit-trail';
import { describe, expect, it, vi } from 'vitest';
import { expectLogToGiveTables } from '../faults/sound-log.js';
import { library } from '../replay/model.js';
import { fill } from '../replay/runs.js';
import { bootForTest } from '../support/application.js';
import { withTriggers } from '../support/databases.js';
import { connect } from './other-client.js';

const LOCK_BOOK = 'SELECT FROM book WHERE id = 1 FOR UPDATE';
const LOCK_LINKS = 'SELECT FROM book_topics_topic WHERE "bookId" = 4 FOR UPDATE';
const UNLINK = 'DELETE FROM book_topics_topic WHERE "bookId" = 4';

describe.each(withTriggers)('a statement that waits in a foreign key on $title', (database) => {
  it.each([
    {
      name: 'links a row that is created meanwhile',
      lock: LOCK_BOOK,
      waiting: 'INSERT INTO book_topics_topic VALUES (1, 6)',
      meanwhile: 'INSERT INTO topic (id) VALUES (6)',
    },
    {
      name: 'deletes a row whose links are removed meanwhile',
      lock: LOCK_LINKS,
      waiting: 'DELETE FROM book WHERE id = 4',
      meanwhile: UNLINK,
    },
    {
      name: 'changes the key of a row whose links are removed meanwhile',
      lock: LOCK_LINKS,
      waiting: 'UPDATE book SET id = 6 WHERE id = 4',
      meanwhile: UNLINK,
    },
  ])('is recorded after the wait when it $name', async ({ lock, waiting, meanwhile }) => {
    const app = await bootForTest(database, { entities: library({ derived: false }) });
    await fill(app.manager);
    const [first, second] = [await connect(app), await connect(app)];
    // Only the row under test changes, so no later journal row can put its statement in place.
    await first.query('DELETE FROM loan');
    await first.query(`BEGIN; ${lock}`);
    const waited = second.query(waiting);
    const blockers = 'SELECT unnest(pg_blocking_pids($1))';
    await vi.waitFor(
      async () => expect(await app.dataSource.query(blockers, [second.processID])).toHaveLength(1),
      60_000,
    );
    await first.query(`${meanwhile}; COMMIT`);
    await waited;

    await app.nest.get(AuditDelivery).flush();
    await expectLogToGiveTables(app);
  });
});
