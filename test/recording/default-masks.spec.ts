import { Auditable, AuditReverter, Sensitive } from 'nestjs-audit-trail';
import {
  Column,
  CreateDateColumn,
  DeleteDateColumn,
  Entity,
  EntitySchema,
  JoinColumn,
  ManyToOne,
  PrimaryColumn,
  PrimaryGeneratedColumn,
  VersionColumn,
} from 'typeorm';
import { afterEach, describe, expect, it } from 'vitest';
import { bootForTest, useApplication } from '../support/application.js';
import { databases, inEachMode, SQLITE } from '../support/databases.js';
import { captureLog } from '../support/log.js';
import { created, from } from '../support/shop.js';

/** Every secret here holds this, so that one search finds any of them. */
const HUSH = 'hush';
const MASK = '****';
const hashOf = (digit) => `$2b$10$${HUSH}${String(digit).repeat(49)}`;
const optional = { type: 'varchar', nullable: true };

@Entity()
@Auditable({ unmaskedProperties: ['sample', 'bio', 'samples'] })
class Person {
  @PrimaryGeneratedColumn() id;
  @Column({ ...optional, select: false }) answer;
  @Column({ ...optional, select: false }) bio;
  @Column(optional) note;
  @Column(optional) sample;
  @Column('simple-json', { nullable: true }) samples;
  @Column('simple-array', { nullable: true }) former;
  @Column({ type: Boolean, nullable: true }) hasPassword;
  @Column('date', { nullable: true }) passwordExpiry;
  @Column('int', { nullable: true, select: false }) bossId;
  @ManyToOne(() => Person) boss;
  @VersionColumn({ select: false }) version;
  @CreateDateColumn({ select: false }) createdAt;
  @DeleteDateColumn({ select: false }) deletedAt;
}

@Entity()
@Auditable()
class Setting {
  @PrimaryGeneratedColumn() id;
  @Column('varchar') key;
  @Column(optional) value;
}

describe.each(inEachMode(databases))('secrets that nobody has marked, on $title', (database) => {
  const bytes = { type: database.name === 'PostgreSQL' ? 'bytea' : 'blob' };
  const File = new EntitySchema({
    name: 'File',
    columns: { id: { type: 'int', primary: true }, bytes },
  });
  const app = useApplication(database, {
    entities: [Person, Setting, File],
    audit: { entities: 'all' },
  });
  const revert = (entry, options?) => app.nest.get(AuditReverter).revert(entry.id, options);
  const latest = async () => (await app.newEntries()).at(-1);
  const insert = async (entity, values) => {
    const [{ id }] = (await app.manager.insert(entity, values)).identifiers;
    return { id, entry: await latest() };
  };
  const update = async (entity, id, values) => {
    await app.manager.update(entity, id, values);
    return latest();
  };
  const unrecorded = (...what) => app.context.withoutAuditing(() => app.manager.update(...what));

  afterEach(async () => {
    const table = await app.dataSource.query('SELECT * FROM audit_entry');
    expect(JSON.stringify(table)).not.toContain(HUSH);
  });

  it('masks a select: false column, and shows that it changed', async () => {
    const { id } = await insert(Person, { answer: HUSH });
    expect((await update(Person, id, { answer: `${HUSH}!` })).changes).toEqual({
      answer: from(MASK, MASK),
    });
    expect(await update(Person, id, { answer: `${HUSH}!` })).toBeUndefined();
  });

  it("records hidden keys, TypeORM's own columns, and flags and dates about a secret", async () => {
    const boss = await insert(Person, {});
    const values = { bossId: boss.id, hasPassword: true, passwordExpiry: '2032-01-01' };
    const { id, entry } = await insert(Person, values);
    expect(entry.changes).toMatchObject(
      created({ ...values, version: 1, createdAt: expect.stringMatching(/Z$/) }),
    );
    await app.manager.softDelete(Person, id);
    expect((await revert(await latest())).skipped).toEqual([]);
    expect(await app.manager.existsBy(Person, { id })).toBe(true);
  });

  it('masks a hash in a text, a list and bytes', async () => {
    const argon = `$argon2id$v=19$m=65536,t=3,p=4$${HUSH.repeat(5)}$${HUSH.repeat(9)}`;
    const { entry } = await insert(Person, {
      note: `was ${hashOf(1)}`,
      former: ['none', argon],
    });
    expect(entry.changes).toMatchObject(created({ note: 'was ****', former: ['none', MASK] }));
    const file = await insert(File, { id: 1, bytes: Buffer.from(hashOf(1)) });
    expect(file.entry.changes.bytes).toEqual(from(null, MASK));
  });

  it('gives way to unmaskedProperties, except for a secret key inside JSON', async () => {
    const hash = `$2b$10$${'a'.repeat(53)}`;
    const pair = { name: 'apiKey', value: hash };
    const { entry } = await insert(Person, {
      sample: hash,
      bio: 'Long',
      samples: { pair, password: HUSH },
    });
    expect(entry.changes).toMatchObject(
      created({ sample: hash, bio: 'Long', samples: { pair, password: MASK } }),
    );
  });

  it('masks shapes in a title, a description and the context', async () => {
    const context = {
      error: new Error(`Bad ${hashOf(1)}`),
      body: JSON.stringify({ password: HUSH }),
    };
    await app.logger.log({ title: `Saw ${hashOf(1)}`, description: hashOf(2), context });
    expect(await latest()).toMatchObject({
      title: 'Saw ****',
      description: MASK,
      context: { error: { message: 'Bad ****' }, body: '{"password":"****"}' },
    });
  });

  it('never reverts to a value that was masked by its shape, but does to the one before', async () => {
    const { id } = await insert(Person, { note: 'plain' });
    const first = await update(Person, id, { note: hashOf(1) });
    const second = await update(Person, id, { note: hashOf(2) });
    const note = async () => (await app.manager.findOneBy(Person, { id })).note;
    expect(second.changes).toEqual({ note: from(MASK, MASK) });

    expect((await revert(second)).skipped).toMatchObject([{ field: 'note', reason: 'masked' }]);
    expect(await note()).toBe(hashOf(2));
    await expect(revert(first)).rejects.toMatchObject({
      conflicts: [{ expected: MASK, actual: MASK }],
    });
    await revert(first, { force: true });
    expect(await note()).toBe('plain');
  });

  it('keeps a shape in the live row out of past state, conflicts and previews', async () => {
    const { id } = await insert(Person, { note: 'one' });
    const entry = await update(Person, id, { note: 'two' });
    await unrecorded(Person, id, { note: hashOf(1) });
    await expect(revert(entry)).rejects.toMatchObject({
      conflicts: [{ expected: 'two', actual: MASK }],
    });
    const preview = await revert(entry, { force: true, dryRun: true });
    expect(preview.changes[0].changes).toEqual({ note: from(MASK, 'one') });

    await update(Person, id, { note: hashOf(2) });
    expect((await app.reader.stateAt(Person, id, app.clock.now())).unknown).toContain('note');
  });

  it("masks a setting's value by its key, whichever of the two changes", async () => {
    expect((await insert(Setting, { key: 'region', value: 'eu' })).entry.changes.value.new).toBe(
      'eu',
    );
    const { id, entry } = await insert(Setting, { key: 'smtpPassword', value: HUSH });
    expect(entry.changes).toEqual(created({ id, key: 'smtpPassword', value: MASK }));
    expect((await update(Setting, id, { value: `${HUSH}1` })).changes).toEqual({
      value: from(MASK, MASK),
    });
    expect((await update(Setting, id, { key: 'old', value: `${HUSH}2` })).changes.value).toEqual(
      from(MASK, MASK),
    );
    expect((await update(Setting, id, { key: 'apiKey', value: `${HUSH}3` })).changes.value).toEqual(
      from(MASK, MASK),
    );
    await app.manager.delete(Setting, id);
    await revert(await latest());
    expect(await app.manager.findOneBy(Setting, { id })).toEqual({
      id,
      key: 'apiKey',
      value: null,
    });
  });

  it("keeps a setting's secret out of past state and conflicts, also once it is renamed", async () => {
    const { id, entry } = await insert(Setting, { key: 'smtpPassword', value: HUSH });
    await update(Setting, id, { value: `${HUSH}1` });
    for (const key of ['smtpPassword', 'unused']) {
      await update(Setting, id, { key });
      expect(await app.reader.stateAt(Setting, id, app.clock.now())).toEqual({
        values: { id, key },
        unknown: ['value'],
      });
      const { conflicts } = await revert(entry).catch((error) => error);
      expect(conflicts.at(-1)).toMatchObject({ field: 'value', expected: MASK, actual: MASK });
    }
  });

  it('keeps the secret of a setting that is older than the log out of past state', async () => {
    const { id } = await app.context.withoutAuditing(() =>
      app.manager.save(Setting, { key: 'apiKey', value: HUSH }),
    );
    const before = new Date(app.clock.now().getTime() - 1);
    await update(Setting, id, { key: 'unused' });
    for (const when of [before, app.clock.now()])
      expect((await app.reader.stateAt(Setting, id, when)).unknown).toEqual(['value']);
  });
});

describe('what names suggest', () => {
  const text = { type: 'varchar', default: 'x' };
  const schemaOf = (name, columns, id: object = { type: 'int', generated: true }) =>
    new EntitySchema({ name, columns: { id: { primary: true, ...id }, ...columns } });
  const bootWith = (entities, audit?) =>
    bootForTest(SQLITE, { entities, audit: { entities: 'all', ...audit } });

  async function outcomeOf(entity, property) {
    const log = captureLog();
    const app = await bootWith([schemaOf(entity, { [property]: text })]);
    await app.manager.insert(entity, {});
    const [{ changes }] = await app.newEntries();
    return {
      value: changes[property].new,
      isWarned: log.some((line) => line.includes(`${entity}.${property}:`)),
    };
  }

  it.each([
    ['AccessToken', 'value'],
    ['RefreshTokenEntity', 'hashedValue'],
    ['ApiKey', 'key'],
    ['user_sessions', 'hash'],
    ['Session', 'sessionId'],
    ['PasswordReset', 'code'],
    ['Credential', 'data'],
    ['Secret', 'value'],
    ['Account', 'salt'],
    ['Account', 'totpSeed'],
    ['Account', 'recovery_codes'],
  ])('masks %s.%s', async (entity, property) => {
    expect(await outcomeOf(entity, property)).toEqual({ value: MASK, isWarned: false });
  });

  it.each([
    ['Session', 'data'],
    ['User', 'hash'],
    ['Card', 'pin'],
  ])('warns of %s.%s', async (entity, property) => {
    expect(await outcomeOf(entity, property)).toEqual({ value: 'x', isWarned: true });
  });

  it.each([
    ['ApiKey', 'name'],
    ['Session', 'countryCode'],
    ['EmailVerification', 'email'],
    ['TokenType', 'code'],
    ['File', 'hash'],
    ['Tag', 'value'],
  ])('records %s.%s without a word', async (entity, property) => {
    expect(await outcomeOf(entity, property)).toEqual({ value: 'x', isWarned: false });
  });

  it('warns once of primary keys that are merely suspected, and boots', async () => {
    const log = captureLog();
    const keyedBy = (name, key, options?) =>
      new EntitySchema({
        name,
        columns: { [key]: { type: 'varchar', primary: true, ...options } },
      });
    const uuid = { type: 'uuid', generated: 'uuid' };
    const app = await bootWith([
      keyedBy('Session', 'id'),
      keyedBy('Login', 'otp'),
      keyedBy('Hidden', 'id', { select: false }),
      schemaOf('MagicLink', {}, uuid),
      schemaOf('AccessToken', { value: text }, uuid),
    ]);
    expect(log).toHaveLength(1);
    expect(log[0].match(/(?<=^- )[\w.]+/gm)).toEqual(['Login.otp', 'MagicLink.id', 'Session.id']);
    expect(log[0]).toMatch(/sensitiveProperties.*unmaskedProperties.*ignoredEntities/);
    await app.manager.insert('Session', { id: 'a' });
    expect(await app.newChanges()).toEqual([['create Session a', created({ id: 'a' })]]);
  });

  it('does not warn of what the application has decided', async () => {
    const log = captureLog();
    const entities = [
      { target: 'Card', sensitiveProperties: ['pin'], unmaskedProperties: ['seed'] },
    ];
    await bootWith(
      [schemaOf('Card', { pin: text, seed: text }), schemaOf('User', { hash: text })],
      { entities },
    );
    expect(log).toEqual([]);
  });

  it('warns of a column of any entity on a shared table, unless one of them masks it', async () => {
    const log = captureLog();
    const onCards = (name, columns) =>
      new EntitySchema({
        ...schemaOf(name, columns).options,
        tableName: 'cards',
        synchronize: false,
      });
    await bootWith([
      onCards('Card', { pin: text }),
      onCards('Wallet', { pin: { ...text, select: false }, seed: text }),
    ]);
    expect(log.join('\n').match(/(?<=^- )[\w.]+/gm)).toEqual(['Wallet.seed']);
  });

  it('warns of a value whose name is in an ignored column', async () => {
    const log = captureLog();
    await bootWith([Setting], { ignoredProperties: ['key'] });
    expect(log).toEqual([expect.stringContaining('Setting.value: key may name a secret')]);
  });

  it('boots with foreign keys that form a circle, and masks what points at a secret', async () => {
    @Entity()
    class Doc {
      @PrimaryColumn('int') id;
      @Column('int', { nullable: true }) currentNumber;
      @Column({ ...optional, unique: true }) @Sensitive() stamp;
      @ManyToOne(() => Revision)
      @JoinColumn([
        { name: 'id', referencedColumnName: 'docId' },
        { name: 'currentNumber', referencedColumnName: 'number' },
      ])
      current;
    }
    @Entity()
    class Revision {
      @PrimaryColumn('int') docId;
      @PrimaryColumn('int') number;
      @ManyToOne(() => Doc) @JoinColumn({ name: 'docId' }) doc;
      @ManyToOne(() => Doc) @JoinColumn({ referencedColumnName: 'stamp' }) source;
    }
    const app = await bootWith([Doc, Revision]);
    await app.manager.insert(Doc, { id: 1, stamp: HUSH });
    await app.manager.insert(Revision, { docId: 1, number: 1, source: { stamp: HUSH } });
    expect((await app.newEntries())[1].changes).toEqual(
      created({ docId: 1, number: 1, source: MASK }),
    );
  });
});
