import { Auditable, AuditIgnore } from 'nestjs-audit-trail';
import { Column, Entity, ManyToOne, PrimaryColumn } from 'typeorm';
import { describe, expect, it, onTestFinished } from 'vitest';
import { bootForTest } from '../support/application.js';
import { servers } from '../support/databases.js';

@Entity()
class Club {
  @PrimaryColumn('int') id;
}

@Entity()
@Auditable()
class Player {
  @PrimaryColumn('int') id;
  @Column('varchar', { select: false, default: 'none' }) @AuditIgnore() pin;
  @Column('varchar') nick;
  @ManyToOne(() => Club) @AuditIgnore() club;
}

describe.each(servers)('a role that may not read the ignored columns on $name', (database) => {
  async function bootAsRole() {
    const entities = [Club, Player];
    const { dataSource: admin, options } = await bootForTest(database, { entities });
    const isPostgres = options.type === 'postgres';
    const role = isPostgres ? 'pg_read_all_settings' : admin.driver.database;
    if (!isPostgres) {
      await admin.query(`CREATE USER ${role} IDENTIFIED BY 'secret'`);
      onTestFinished(() => admin.query(`DROP USER ${role}`));
    }
    // The table's order of columns is not the entity's, and it has one more.
    await admin.query('ALTER TABLE player DROP COLUMN pin');
    await admin.query(
      `ALTER TABLE player ADD spare int DEFAULT 7, ADD pin varchar(9) DEFAULT 'none'`,
    );
    await admin.query('INSERT INTO club VALUES (1)');
    await admin.query(`GRANT SELECT (id, nick), INSERT, UPDATE, DELETE ON player TO ${role}`);
    for (const table of ['audit_entry', 'audit_seal', 'audit_schema'])
      await admin.query(`GRANT SELECT, INSERT ON ${table} TO ${role}`);
    const login = isPostgres
      ? { extra: { options: `-c role=${role}` } }
      : { url: Object.assign(new URL(options.url), { username: role, password: 'secret' }).href };
    const create = () => ({ options: { ...options, ...login }, drop: () => undefined });
    return {
      ...(await bootForTest({ create }, { entities, typeorm: { synchronize: false } })),
      admin,
    };
  }

  it('can insert, upsert, update and delete', async () => {
    const { manager, admin, newChanges } = await bootAsRole();
    await expect(manager.query('SELECT pin FROM player')).rejects.toThrow(/denied/);
    const insert = (values) =>
      manager.createQueryBuilder().insert().into(Player).values(values).updateEntity(false);
    await insert([
      { id: 1, nick: 'a, (b)?', pin: () => `CONCAT('1', '2')`, club: { id: 1 } },
      { id: 2, nick: 'b' },
    ]).execute();
    await insert({ id: 2, nick: 'c' }).orUpdate(['nick'], ['id']).execute();
    await manager.update(Player, 2, { nick: 'd' });
    await manager.delete(Player, 2);
    expect(await admin.query('SELECT * FROM player')).toEqual([
      { id: 1, nick: 'a, (b)?', pin: '12', spare: 7, clubId: 1 },
    ]);
    expect((await newChanges()).map(([title, { nick }]) => [title, nick.new])).toEqual([
      ['create Player 1', 'a, (b)?'],
      ['create Player 2', 'b'],
      ['update Player 2', 'c'],
      ['update Player 2', 'd'],
      ['delete Player 2', null],
    ]);
  });
});
