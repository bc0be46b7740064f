import { AuditDelivery } from 'nestjs-audit-trail';
import { beforeAll, describe, expect, it } from 'vitest';
import { expectLogToGiveTables } from '../faults/sound-log.js';
import { library } from '../replay/model.js';
import { useApplication } from '../support/application.js';
import { withTriggers } from '../support/databases.js';

const STATEMENTS = {
  link: 'INSERT INTO book_topics_topic SELECT b.id, t.id FROM book b, topic t ON CONFLICT DO NOTHING',
  unlink: 'DELETE FROM book_topics_topic',
  create: 'INSERT INTO book (id) VALUES (1)',
  update: 'UPDATE book SET n = n + 1',
  rekey: 'UPDATE book SET id = id + 10',
  rekeyBack: 'UPDATE book SET id = id - 10',
  rekeyTopics: 'UPDATE topic SET id = id + 10',
  delete: 'DELETE FROM book',
  replace: `WITH gone AS (DELETE FROM book RETURNING id) INSERT INTO book (id) SELECT id FROM gone`,
  truncate: 'TRUNCATE book CASCADE',
};

const FIRST_ROWS = `DELETE FROM book; DELETE FROM topic; INSERT INTO book (id) VALUES (1);
  INSERT INTO topic (id) VALUES (1), (2); INSERT INTO book_topics_topic VALUES (1, 1)`;

describe.each(withTriggers)('a script that changes a linked row twice on $title', (database) => {
  const app = useApplication(database, { entities: library({ derived: false }) });
  beforeAll(() =>
    app.dataSource.query('INSERT INTO shelf (id) VALUES (1); INSERT INTO loan (id) VALUES (1)'),
  );

  async function run(script) {
    await app.dataSource.query(FIRST_ROWS);
    await app.newEntries();
    const texts = script.split(' ').map((name) => STATEMENTS[name]);
    await app.dataSource.query(texts.join('; '));
    await app.nest.get(AuditDelivery).flush();
  }

  it.each([
    'rekey rekeyTopics rekey',
    'rekey create delete',
    'rekey create link',
    'rekey unlink rekeyBack',
    'link update delete',
    'delete create link',
    'delete create link delete create link',
    'delete create rekey link',
    'replace',
    'rekey truncate',
    'link truncate create link',
  ])('leaves a log that gives the tables: %s', async (script) => {
    await run(script);
    await expectLogToGiveTables(app);
  });

  it('records each change of the row, and no change of links that it has kept', async () => {
    await run('rekey update');
    expect(await app.newChanges()).toEqual([
      ['update Book 11', { id: { old: 1, new: 11 } }],
      ['update Book 11', { n: { old: 0, new: 1 } }],
      ['update Topic 1', { titles: { added: [11], removed: [1] } }],
    ]);
  });
});
