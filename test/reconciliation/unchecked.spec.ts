import { Auditable, AuditCondition, AuditIgnore, Sensitive } from 'nestjs-audit-trail';
import { Column, CreateDateColumn, Entity, PrimaryColumn } from 'typeorm';
import { describe, expect, it } from 'vitest';
import { databases, SQLITE } from '../support/databases.js';
import { captureLog } from '../support/log.js';
import { from } from '../support/shop.js';
import { bootSigned, listed, unchecked } from './reconciling.js';

@Entity()
@Auditable()
class Account {
  @PrimaryColumn('int') id;
  @Column('varchar', { default: '' }) name;
  @Column('varchar', { nullable: true }) @Sensitive() iban;
  @Column('int', { default: 0 }) @AuditIgnore() visits;
  @Column('text', { nullable: true }) bio;
  @Column('simple-json', { nullable: true }) config;
}

@Entity()
@Auditable()
class Guest {
  @PrimaryColumn('int') id;
  @Column('varchar', { default: '' }) name;
  @Column('int', { default: 0 }) stays;
}

@Entity()
@Auditable()
class Visit {
  @PrimaryColumn('int') id;
  @CreateDateColumn() at;
}

@Entity()
@Auditable()
class Setting {
  @PrimaryColumn('int') id;
  @Column('varchar') name;
  @Column('varchar', { nullable: true }) value;
}

@Entity()
@Auditable()
@AuditCondition(({ entity }) => !entity.state.startsWith('draft'))
class Post {
  @PrimaryColumn('int') id;
  @Column('varchar') state;
}

@Entity()
@Auditable({ actions: ['create'] })
class Hit {
  @PrimaryColumn('int') id;
  @Column('int', { default: 0 }) n;
}

const DAY = 86_400_000;
const summary = (report) => [listed(report), unchecked(report)];

describe.each(databases)('what reconcile() cannot check on $name', (database) => {
  it('raises no alarm over masked and ignored values, and records no secret', async () => {
    const { manager, raw, reconcile, record, wholeLog } = await bootSigned(database, [Account]);
    const config = { theme: 'dark', apiKey: 'SECRET-1' };
    await manager.insert(
      Account,
      [1, 2].map((id) => ({ id, iban: 'SECRET-2', config })),
    );
    const setConfig = (values) => `config = '${JSON.stringify({ ...config, ...values })}'`;
    await raw(
      `UPDATE account SET iban = 'SECRET-3', visits = 1, ${setConfig({ apiKey: 'SECRET-4' })}`,
    );
    expect(summary(await reconcile())).toEqual([
      [],
      ['ignored Account ×2: visits', 'masked Account ×2: iban, config'],
    ]);

    await raw(
      `UPDATE account SET iban = NULL, ${setConfig({ theme: 'light' })} WHERE id = 1`,
      'DELETE FROM account WHERE id = 2',
      "INSERT INTO account (id, iban, bio) VALUES (3, 'SECRET-5', 'password: SECRET-6')",
    );
    const masked = (theme) => ({ theme, apiKey: '****' });
    expect(await record()).toMatchObject([
      ['delete Account 2', { iban: from('****', null), config: from(masked('dark'), null) }],
      [
        'update Account 1',
        { iban: from('****', null), config: from(masked('dark'), masked('light')) },
      ],
      ['create Account 3', { iban: from(null, '****'), bio: from(null, 'password: ****') }],
    ]);
    expect(await wholeLog()).not.toMatch(/SECRET|visits/);
  });

  it('compares a shortened value by its digest', async () => {
    const { manager, raw, reconcile, record } = await bootSigned(database, [Account], {
      maxValueLength: 256,
    });
    const long = 'ä'.repeat(300);
    await manager.insert(Account, { id: 1, bio: `${long}a`, config: { one: long, two: 2 } });
    await manager.update(Account, 1, { config: { two: 2, one: long } });
    expect(summary(await reconcile())).toEqual([
      [],
      ['ignored Account ×1: visits', 'shortened Account ×1: config'],
    ]);

    await raw(`UPDATE account SET bio = '${long}b'`);
    const shortened = expect.stringContaining('[shortened from 601 bytes');
    expect(await record()).toEqual([['update Account 1', { bio: from(shortened, shortened) }]]);
  });

  it('brings no erased value back, not even that of a row restored from a backup', async () => {
    const contributor = { contribute: ({ entity }) => ({ context: { who: entity.name } }) };
    const app = await bootSigned(database, [Guest], { contributors: [contributor] });
    const { manager, raw, reconcile, record, retention, integrity } = app;
    await manager.insert(
      Guest,
      [1, 2, 3, 4].map((id) => ({ id, name: `Ada ${id}` })),
    );
    await manager.delete(Guest, 2);
    await manager.update(Guest, 4, { id: 40 });
    for (const id of [1, 2, 40]) await retention.erase({ entity: Guest, id });
    await retention.erase({ entity: Guest, id: 3 });
    await manager.update(Guest, 1, { name: 'nobody' });
    const before = await reconcile({ record: true });
    expect(before).toMatchObject({ ok: true, recorded: 0, unchecked: [{ reason: 'erased' }] });

    await manager.update(Guest, 3, { name: 'nobody' });
    await raw(
      "UPDATE guest SET name = 'Ada 1' WHERE id = 1",
      "INSERT INTO guest (id, name) VALUES (2, 'Ada 2')",
      'DELETE FROM guest WHERE id = 3',
    );
    const entries = await record();
    expect(entries).toEqual([
      ['delete Guest 3', { name: from('nobody', null) }],
      ['update Guest 1', {}],
      ['create Guest 2', {}],
    ]);
    expect(JSON.stringify(entries.full)).not.toContain('Ada');
    expect(await integrity.verify()).toMatchObject({ ok: true });
  });

  it('raises no alarm after a purge, and still checks what the log has', async () => {
    const { manager, raw, reconcile, record, retention, clock } = await bootSigned(database, [
      Guest,
      Visit,
    ]);
    await manager.insert(
      Guest,
      [1, 2, 3].map((id) => ({ id, name: 'purged' })),
    );
    await manager.insert(Visit, { id: 1, at: clock.now() });
    clock.advance(DAY);
    await manager.update(Guest, 2, { stays: 1 });
    await manager.insert(Guest, { id: 4 });
    await retention.purge({ before: clock.now() });
    await raw('DELETE FROM guest WHERE id = 3');
    expect(summary(await reconcile())).toEqual([[], ['purged Guest ×2: name', 'purged Visit ×1']]);

    clock.advance(4 * DAY);
    await raw('UPDATE guest SET stays = 5', "INSERT INTO visit VALUES (2, '2031-03-09 00:00:00')");
    expect(await record()).toEqual([
      ['update Guest 2', { stays: from(1, 5) }],
      ['update Guest 4', { stays: from(0, 5) }],
      ['create Visit 2', expect.anything()],
    ]);
  });
});

describe('what reconcile() cannot check', () => {
  it('does not go by an old entry that a purge had to keep', async () => {
    const { manager, raw, reconcile, retention, clock } = await bootSigned(SQLITE, [Guest], {
      integrity: undefined,
    });
    await manager.insert(Guest, { id: 1 });
    await raw('CREATE TABLE kept AS SELECT * FROM audit_entry');
    await manager.update(Guest, 1, { stays: 1 });
    clock.advance(DAY);
    await retention.purge({ before: clock.now() });
    await raw('INSERT INTO audit_entry SELECT * FROM kept');

    expect(summary(await reconcile())).toEqual([[], ['purged Guest ×1']]);
  });

  it('keeps the secret of a setting that was renamed', async () => {
    const { manager, raw, record, wholeLog } = await bootSigned(SQLITE, [Setting]);
    await raw("INSERT INTO setting VALUES (1, 'smtpPassword', 'SECRET-1')");
    await manager.update(Setting, 1, { name: 'old' });
    await manager.insert(Setting, { id: 2, name: 'apiKey' });
    await raw("UPDATE setting SET name = 'other', value = 'SECRET-2' WHERE id = 2");

    expect(await record()).toEqual([
      ['update Setting 2', { name: from('apiKey', 'other'), value: from(null, '****') }],
    ]);
    expect(await wholeLog()).not.toContain('SECRET');
  });

  it('names the rows that a condition may have skipped, and asks it again before recording', async () => {
    const { manager, raw, reconcile, record } = await bootSigned(SQLITE, [Post, Guest]);
    await manager.insert(
      Post,
      ['draft', 'live', 'live'].map((state, at) => ({ id: at + 1, state })),
    );
    await manager.update(Post, 2, { state: 'draft' });
    await raw(
      "INSERT INTO post VALUES (4, 'live')",
      'DELETE FROM post WHERE id = 3',
      'INSERT INTO guest (id) VALUES (1)',
    );

    const report = await reconcile();
    expect(listed(report)).toEqual(['unrecorded Guest 1']);
    expect(report.unchecked).toEqual([
      {
        entityType: 'Post',
        reason: 'voter',
        rows: 4,
        fields: ['state'],
        entityIds: ['3', '1', '2', '4'],
      },
    ]);
    const errors = captureLog();
    const entries = await record({ entity: Post });
    expect(entries.map(([what]) => what)).toEqual(['delete Post 3', 'create Post 4']);
    expect(errors).toEqual([]);
  });

  it('raises no alarm over any entity if there is a voter, and records despite one that throws', async () => {
    const voter = { vote: ({ actor }) => actor.type !== 'import' };
    const { manager, context, reconcile, record } = await bootSigned(SQLITE, [Guest], {
      voters: [voter],
    });
    await context.run({ actor: { id: '1', type: 'import' } }, () =>
      manager.insert(Guest, { id: 1 }),
    );
    expect(summary(await reconcile())).toEqual([[], ['voter Guest ×1']]);

    const errors = captureLog();
    expect(await record()).toHaveLength(1);
    expect(errors).toEqual([expect.stringContaining('recorded without the part that failed')]);
  });

  it('leaves out what the actions of an entity do not record', async () => {
    const { manager, raw, reconcile, record } = await bootSigned(SQLITE, [Hit]);
    await manager.insert(Hit, [{ id: 1 }, { id: 2 }]);
    await manager.update(Hit, 1, { n: 1 });
    await manager.delete(Hit, 2);
    await raw('INSERT INTO hit (id) VALUES (3)');

    expect(summary(await reconcile())).toEqual([['unrecorded Hit 3'], ['action Hit ×2: n']]);
    expect(await record()).toHaveLength(1);
  });

  it('reports a write under withoutAuditing(), which leaves no trace to excuse it', async () => {
    const { manager, context, differences } = await bootSigned(SQLITE, [Guest]);
    await context.withoutAuditing(() => manager.insert(Guest, { id: 1 }));

    expect(await differences()).toEqual(['unrecorded Guest 1']);
  });

  it('does not sign a value that it has from a forged entry', async () => {
    const { manager, raw, reconcile } = await bootSigned(SQLITE, [Guest]);
    await manager.insert(Guest, { id: 1, name: 'true' });
    await raw("UPDATE audit_entry SET changes = replace(changes, 'true', 'forged')");

    const report = await reconcile({ record: true });
    expect(summary(report)).toEqual([['changed Guest 1: name'], ['tampered Guest ×1']]);
    expect(report.recorded).toBe(0);
  });
});
