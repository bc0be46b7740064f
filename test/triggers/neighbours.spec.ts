import { AuditCapture, AuditDataSources } from 'nestjs-audit-trail';
import { DataSource, EntitySchema } from 'typeorm';
import { beforeEach, describe, expect, it, onTestFinished } from 'vitest';
import { bootForTest } from '../support/application.js';
import { withTriggers } from '../support/databases.js';
import { captureLog } from '../support/log.js';
import { connect, createRole } from './other-client.js';

const Note = new EntitySchema({
  name: 'Note',
  columns: {
    id: { type: 'int', primary: true },
    text: { type: 'text', nullable: true },
  },
});

describe.each(withTriggers)('trigger capture beside others on $title', (database) => {
  let options;
  let psql;

  beforeEach(async () => {
    const created = await database.create();
    onTestFinished(created.drop);
    ({ options } = created);
    psql = await connect(created);
  });

  const boot = (audit, typeorm) =>
    bootForTest(
      { ...database, create: () => ({ options, drop: () => undefined }) },
      { entities: [Note], typeorm, audit: { entities: 'all', ...audit } },
    );

  it("leaves an application's function alone, although its name starts like the library's", async () => {
    await psql.query("CREATE FUNCTION journal_total() RETURNS int LANGUAGE sql AS 'SELECT 7'");
    const app = await boot({ tablePrefix: '' });
    await app.nest.get(AuditCapture).removeTriggers();
    expect((await psql.query('SELECT journal_total() AS total')).rows).toEqual([{ total: 7 }]);
  });

  it('keeps the changes of two data sources, each with its own schema, in their own logs', async () => {
    await psql.query('CREATE SCHEMA second');
    const second = new DataSource({
      ...options,
      schema: 'second',
      entities: [Note],
      synchronize: true,
    });
    await second.initialize();
    onTestFinished(() => second.destroy());
    const app = await boot({ dataSources: ['default', second] });
    await app.manager.insert(Note, { id: 1 });
    await second.manager.insert(Note, { id: 2 });
    await second.manager.clear(Note);
    const idsIn = async (source) => {
      const { reader } = app.nest.get(AuditDataSources).get(source);
      return (await reader.query().getMany()).map(({ entityId }) => entityId);
    };
    expect([await idsIn('default'), await idsIn(second)]).toEqual([['1'], ['2', '2']]);
  });

  it("fails the boot of two data sources that would replace each other's triggers", async () => {
    const Other = new EntitySchema({ ...Note.options, name: 'Other' });
    const second = new DataSource({ ...options, entities: [Other], synchronize: true });
    await second.initialize();
    onTestFinished(() => second.destroy());
    await expect(boot({ dataSources: ['default', second] })).rejects.toThrow(
      /triggers of Note \(note\) are missing[^]*a schema or a "tablePrefix" of its own/,
    );
  });

  it('boots beside tables of the same name and columns that its role cannot give triggers', async () => {
    captureLog();
    const role = await createRole({ options });
    await psql.query(`GRANT ALL ON SCHEMA public TO ${role};
      CREATE SCHEMA stranger; CREATE TABLE stranger.note (id int, text text);
      CREATE SCHEMA tenant; CREATE TABLE tenant.note (LIKE stranger.note);
      GRANT USAGE ON SCHEMA tenant TO ${role}; GRANT INSERT ON tenant.note TO ${role}`);
    const app = await boot(
      {},
      { url: Object.assign(new URL(options.url), { username: role }).href },
    );
    const { problems } = await app.nest.get(AuditCapture).status();
    expect(problems).toEqual(['A trigger of Note on tenant.note is missing.']);
  });
});
