import { Auditable, Slug } from 'nestjs-audit-trail';
import { Column, Entity, PrimaryColumn } from 'typeorm';
import { describe, expect, it } from 'vitest';
import { bootForTest } from '../support/application.js';
import { databasesNamed } from '../support/databases.js';
import { from } from '../support/shop.js';
import { bootWith, sampleWith } from './settings.js';

@Entity()
@Auditable()
class Page {
  @PrimaryColumn('int') id;
  @Column('varchar') title;
  @Column('varchar') @Slug({ from: 'title' }) slug;
}

describe.each(databasesNamed('MySQL'))('the ways of $name', (database) => {
  it('records JSON in its normal form, verifies it and reverts it', async () => {
    const Sample = sampleWith({ data: { type: 'json' } });
    const app = await bootWith(database, [Sample]);
    const stored = () => app.sql('SELECT CAST(data AS CHAR) AS data FROM sample');
    const text = `'{"bb": 1e2, "a": 1, "a": "é🦊"}'`;
    await app.manager.insert(Sample, { id: 1, data: () => text });
    expect((await app.last()).changes.data).toEqual(from(null, { a: 'é🦊', bb: 100 }));
    await app.newEntries();

    await app.manager.upsert(Sample, { id: 1, data: () => text }, ['id']);
    expect(await app.newEntries()).toEqual([]);
    await app.manager.upsert(Sample, { id: 1, data: { z: [null] } }, ['id']);
    await app.revertLast();
    expect(JSON.parse((await stored())[0].data)).toEqual({ a: 'é🦊', bb: 100 });
    expect(await app.problems()).toEqual([]);
  });

  it.each([
    [{ type: 'datetime' }, ['2031-01-02 03:04:05.6', '2031-01-02 03:04:07.4']],
    [{ type: 'decimal', precision: 5, scale: 1 }, ['1.26', '7']],
    [{ type: 'char', length: 4 }, ['a  ', 'b']],
    [{ type: 'binary', length: 4 }, [Buffer.of(1), Buffer.of(255, 58)]],
    [{ type: 'enum', enum: ['s', 'm'] }, ['m', 's']],
    [{ type: 'varchar', charset: 'latin1' }, ['é', 'ü']],
  ])('finds rows whose keys %o are stored in another form', async (column, ids) => {
    const Sample = sampleWith({ id: { ...column, primary: true }, n: { type: 'int' } });
    const { manager, newEntries } = await bootForTest(database, { entities: [Sample] });
    const insert = (n) => {
      const values = ids.map((id) => ({ id, n }));
      return manager.createQueryBuilder().insert().into(Sample).values(values).updateEntity(false);
    };
    await insert(1).execute();
    await insert(2).orUpdate(['n']).execute();
    expect((await newEntries()).map(({ changes }) => changes.n)).toEqual(
      [from(null, 1), from(1, 2)].flatMap((change) => [change, change]),
    );
  });

  it('splits an upsert whose old rows exceed max_allowed_packet', async () => {
    const Sample = sampleWith({ body: { type: 'longtext' }, n: { type: 'int' } });
    const { manager, newEntries } = await bootForTest(database, { entities: [Sample] });
    const [{ packet }] = await manager.query('SELECT @@max_allowed_packet AS packet');
    const body = `REPEAT('x', ${Math.ceil(packet * 0.51)})`;
    await manager.query(`INSERT INTO sample (id, body, n) VALUES (1, ${body}, 0), (2, ${body}, 0)`);
    const values = [1, 2, 3].map((id) => ({ id, body: '', n: id }));
    const insert = manager.createQueryBuilder().insert().into(Sample).values(values);
    const { raw } = await insert.orUpdate(['n']).updateEntity(false).execute();
    expect(raw.affectedRows).toBe(5);
    expect((await newEntries()).map(({ changes }) => changes.n)).toEqual([
      from(0, 1),
      from(0, 2),
      from(null, 3),
    ]);
  });

  it('keeps no lock on a slug beyond its transaction', async () => {
    const { manager } = await bootForTest(database, { entities: [Page], typeorm: { poolSize: 1 } });
    const failing = manager.transaction(async (inside) => {
      await inside.insert(Page, { id: 1, title: 'One' });
      throw new Error('undone');
    });
    await expect(failing).rejects.toThrow('undone');
    await manager.insert(Page, { id: 2, title: 'Two' });
    const [{ held }] = await manager.query('SELECT RELEASE_ALL_LOCKS() AS held');
    expect(Number(held)).toBe(0);
  });
});
