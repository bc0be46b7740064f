import { Auditable, auditMigrations, AuditRetention, Sensitive } from 'nestjs-audit-trail';
import { Column, Entity, JoinTable, ManyToMany, PrimaryGeneratedColumn } from 'typeorm';
import { beforeAll, describe, expect, it } from 'vitest';
import { bootForTest, useApplication } from '../support/application.js';
import { databases, inEachMode } from '../support/databases.js';

@Entity()
@Auditable({ label: 'N' })
class Note {
  @PrimaryGeneratedColumn() id;
  @Column('varchar', { nullable: true }) name;
  @Column('text', { nullable: true }) body;
  @Column('int', { nullable: true }) amount;
  @Column('simple-json', { nullable: true }) extra;
  @Column('varchar', { nullable: true }) @Sensitive() pin;
  @ManyToMany(() => Note) @JoinTable() links;
}

const NOTES = {
  zoe: { name: 'Zoë Ångström' },
  decomposed: { body: 'Cafe\u0301 noir' },
  russian: { body: 'Старый МАЯК' },
  greek: { body: 'ΟΔΟΣ' },
  polish: { body: 'ŁÓDŹ (a+b)' },
  german: { body: 'Søren, Hauptstraße 1' },
  japanese: { body: '灯台の家 🏠' },
  percent: { body: '100% off' },
  underscore: { body: 'snake_case! 100 offers snakeXcase' },
  quotes: { body: `say "hi": it's` },
  path: { body: 'C:\\temp\\' },
  lines: { body: 'thin\nice' },
  number: { amount: 987654 },
  nested: { extra: { colour: ['teal'] } },
  secret: { pin: 'swordfish', body: 'Bearer abcdefghijklmnopqrstuvwxyz012345' },
  long: { body: `${'x, '.repeat(20_000)}needle` },
};

describe.each(inEachMode(databases))('search on $title', (database) => {
  const app = useApplication(database, { entities: [Note] });
  const names = new Map();
  beforeAll(async () => {
    for (const [name, values] of Object.entries(NOTES))
      names.set(String((await app.manager.save(Note, { ...values })).id), name);
  });
  const found = async (text) => {
    const entries = await app.reader.query().action('create').search(text).oldestFirst().getMany();
    return entries.flatMap(({ entityId }) => names.get(entityId) ?? []);
  };

  it.each([
    ['ZOË', ['zoe']],
    ['zoe angstrom', ['zoe']],
    [' ångström\u00a0zoe\u0308\r', ['zoe']],
    ['zoe noir', []],
    ['CAFÉ', ['decomposed']],
    ['маяк СТАРЫЙ', ['russian']],
    ['οδος', ['greek']],
    ['łódź (a+b)', ['polish']],
    ['lodz', ['polish']],
    ['STRASSE', ['german']],
    ['straße soren', ['german']],
    ['ł.d', []],
    ['灯台', ['japanese']],
    ['🏠', ['japanese']],
    ['🏡', []],
    ['100%', ['percent']],
    ['%', ['percent']],
    ['_', ['underscore']],
    ['e_case!', ['underscore']],
    ['"hi":', ['quotes']],
    ['"', ['quotes']],
    ["it's", ['quotes']],
    ["' OR 1=1 --", []],
    ['\\temp\\', ['path']],
    ['\\', ['path']],
    ['ice', ['lines']],
    ['nice', []],
    ['8765', ['number']],
    ['teal', ['nested']],
    ['needle', ['long']],
    ['swordfish', []],
    ['abcdefghij', []],
    ['nul\0', []],
    ...['old', 'new', 'null', 'amount', 'body', '}}'].map((key) => [key, []]),
  ])('for %j finds %j', async (text, expected) => {
    expect(await found(text)).toEqual(expected);
  });

  it('finds labels, titles, actors, old values and events, and none of the frame of a collection', async () => {
    const { manager, reader, context, logger } = app;
    const actor = { id: 'u-77', name: 'Émile' };
    const note = await manager.save(Note, { name: 'Lighthouse', body: 'gannet' });
    await context.run({ actor }, () => manager.update(Note, note.id, { body: 'puffin' }));
    await manager.save(Note, { id: note.id, links: [note] });
    await logger.log({ title: 'Refund refused', description: 'Card expired' });
    const count = (text) => reader.query().search(text).count();
    const texts = ['lighthouse', 'ÉMILE', 'u-77', 'gannet', 'updated puffin', 'refund expired'];
    expect(await Promise.all(texts.map(count))).toEqual([3, 1, 1, 2, 1, 1]);
    expect(await Promise.all(['added', 'removed', '{}'].map(count))).toEqual([0, 0, 0]);
  });

  it('combines with filters and pages, within the tenant, and not after an erasure', async () => {
    const { manager, reader, context } = app;
    const write = () =>
      manager.save(Note, [{ name: 'Mill 1' }, { name: 'Mill 2' }, { name: 'Mill 3' }]);
    const [first] = await write();
    await context.run({ tenantId: 'south' }, write);
    const mills = reader.query().search('mill').action('create').limit(2);
    const page = await mills.getPage();
    const next = await mills.getPage({ cursor: page.nextCursor });
    const labels = [...page.entries, ...next.entries].map(({ entityLabel }) => entityLabel);
    expect([labels, next.nextCursor]).toEqual([['Mill 3', 'Mill 2', 'Mill 1'], null]);
    expect(await mills.allTenants().count()).toBe(6);

    await app.nest.get(AuditRetention).erase({ entity: Note, id: first.id });
    expect(await mills.count()).toBe(2);
  });

  it.each([
    [' \n', 'needs a word'],
    [7, 'must be a text'],
    ['x'.repeat(201), 'may have 200 characters'],
    ['a b c d e f g h i j k', 'may have 10 words'],
  ])('refuses %j', (text, cause) => {
    expect(() => app.reader.query().search(text)).toThrow(cause);
  });
});

describe.each(databases)('the optional indexes on $name', (database) => {
  it.each(['all', 'none'])(
    'come and go by migrations, with the transaction mode %s',
    async (transaction) => {
      const indexes = ['search', 'tenant', 'request'];
      const { dataSource, manager, reader } = await bootForTest(database, {
        entities: [Note],
        typeorm: { migrations: auditMigrations({ indexes }), poolSize: 1 },
      });
      const present = async () => {
        const listing = {
          SQLite: 'SELECT name FROM sqlite_master',
          PostgreSQL: 'SELECT indexname FROM pg_indexes',
        };
        const all = JSON.stringify(
          await manager.query(listing[database.name] ?? 'SHOW INDEX FROM audit_entry'),
        );
        return indexes.filter((name) => all.includes(`audit_entry_by_${name}`));
      };
      await manager.save(Note, { name: 'Маяк Lighthouse' });
      await dataSource.runMigrations({ transaction });
      const isPostgres = database.name === 'PostgreSQL';
      expect(await present()).toEqual(indexes.slice(isPostgres ? 0 : 1));

      if (isPostgres) await manager.query('SET enable_seqscan = off');
      for (const word of ['lighthouse', 'маяк']) {
        const { logger } = dataSource;
        let sent;
        dataSource.logger = { logQuery: (...query) => (sent = query) };
        expect(await reader.query().allTenants().search(word).count()).toBe(1);
        dataSource.logger = logger;
        if (!isPostgres) continue;
        const plan = await manager.query(`EXPLAIN ${sent[0]}`, sent[1]);
        expect(JSON.stringify(plan)).toContain('audit_entry_by_search');
      }

      for (let left = indexes.length; left > 0; left--)
        await dataSource.undoLastMigration({ transaction });
      expect(await present()).toEqual([]);
    },
  );
});
