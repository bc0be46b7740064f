import { inspect } from 'node:util';
import { createCipheriv, createDecipheriv, randomBytes } from 'node:crypto';
import { Auditable, AuditIgnore, Sensitive } from 'nestjs-audit-trail';
import { Column, Entity, ManyToOne, JoinColumn, PrimaryGeneratedColumn } from 'typeorm';
import { afterEach, beforeEach, describe, expect, it } from 'vitest';
import { useApplication } from '../support/application.js';
import { databases, inEachMode } from '../support/databases.js';
import { from } from '../support/shop.js';

/** Every secret here starts with this, so that one search finds any of them. */
const HUSH = 'hush';
const MASK = '****';
const KEY = randomBytes(32);

const cipher = {
  to(text) {
    if (typeof text !== 'string') return text;
    const nonce = randomBytes(16);
    const bytes = createCipheriv('aes-256-ctr', KEY, nonce).update(text);
    return Buffer.concat([nonce, bytes]).toString('hex');
  },
  from(stored) {
    if (stored === null) return null;
    const bytes = Buffer.from(stored, 'hex');
    const decipher = createDecipheriv('aes-256-ctr', KEY, bytes.subarray(0, 16));
    return decipher.update(bytes.subarray(16)).toString();
  },
};
const lastDigits = { to: (text) => text, from: (text) => text && `…${text.slice(-2)}` };
const optional = { type: 'varchar', nullable: true };

class Bank {
  @Column(optional) branch;
  @Column(optional) @Sensitive({ mask: '[iban]' }) iban;
  @Column(optional) swift;
}

class Health {
  @Column(optional) condition;
}

@Entity()
@Auditable({ sensitiveProperties: ['salary', 'bank.swift'], ignoredProperties: ['diary'] })
class Member {
  @PrimaryGeneratedColumn() id;
  @Column(optional) name;
  @Column(optional) password;
  @Column({ ...optional, select: false }) resetToken;
  @Column({ ...optional, unique: true }) @Sensitive({ mask: '[pin]' }) pin;
  @Column(optional) salary;
  @Column(optional) taxNumber;
  @Column(optional) nickname;
  @Column(optional) diary;
  @Column(optional) @AuditIgnore() notes;
  @Column({ ...optional, transformer: cipher }) @Sensitive() passport;
  @Column({ ...optional, transformer: cipher }) motto;
  @Column({ ...optional, transformer: lastDigits }) @Sensitive() card;
  @Column('simple-json', { nullable: true }) settings;
  @Column(() => Bank) bank;
  @Column(() => Health) @Sensitive() health;
}

@Entity()
@Auditable()
class Locker {
  @PrimaryGeneratedColumn() id;
  @ManyToOne(() => Member, { onDelete: 'CASCADE' })
  @JoinColumn({ referencedColumnName: 'pin' })
  holder;
}

const SECRETS = ['password', 'resetToken', 'pin', 'salary', 'taxNumber', 'nickname', 'card'];
const memberWith = (secret) => ({
  name: 'Ada',
  ...Object.fromEntries([...SECRETS, 'diary', 'notes'].map((name) => [name, secret])),
  bank: { branch: 'High Street', iban: secret, swift: secret },
  health: { condition: secret },
});

describe.each(inEachMode(databases))('secrets on $title', (database) => {
  const heard = [];
  const app = useApplication(database, {
    entities: [Member, Locker],
    audit: {
      sensitiveProperties: ['tax_number', /^cvv/],
      entities: [{ target: Member, sensitiveProperties: ['nickname'] }],
      voters: [{ vote: ({ changes }) => void heard.push(changes) }],
      contributors: [{ contribute: ({ entity }) => ({ context: { entity } }) }],
    },
  });
  let members, id;

  const update = async (values) => {
    await members.update(id, values);
    return (await app.newEntries()).map(({ changes }) => changes);
  };

  beforeEach(async () => {
    members = app.dataSource.getRepository(Member);
    await members.createQueryBuilder().delete().execute();
    ({ id } = await members.save(memberWith(`${HUSH}-1`)));
    await app.newEntries();
  });

  afterEach(async () => {
    const table = await app.dataSource.query('SELECT * FROM audit_entry');
    expect(JSON.stringify([table, app.recorded.all(), heard])).not.toContain(HUSH);
  });

  it('records that each secret changed, under its own mask', async () => {
    expect(await update(memberWith(`${HUSH}-2`))).toEqual([
      {
        ...Object.fromEntries(SECRETS.map((name) => [name, from(MASK, MASK)])),
        pin: from('[pin]', '[pin]'),
        'bank.iban': from('[iban]', '[iban]'),
        'bank.swift': from(MASK, MASK),
        'health.condition': from(MASK, MASK),
      },
    ]);
  });

  it('records nothing when the secrets are saved as they are', async () => {
    await members.save({ id, ...memberWith(`${HUSH}-1`) });
    expect(await app.newEntries()).toEqual([]);
  });

  it('leaves null as it is', async () => {
    expect(await update({ password: null })).toEqual([{ password: from(MASK, null) }]);
    expect(await update({ password: '' })).toEqual([{ password: from(null, MASK) }]);
  });

  it('masks what is created and deleted, and a foreign key to a secret', async () => {
    await app.manager.insert(Locker, { holder: { pin: `${HUSH}-1` } });
    await members.delete(id);
    const entries = await app.newEntries();
    const changesOf = (action, type) =>
      entries.find((entry) => entry.action === action && entry.entityType === type).changes;
    expect(changesOf('create', 'Locker').holder).toEqual(from(null, '[pin]'));
    expect(changesOf('delete', 'Locker').holder).toEqual(from('[pin]', null));
    expect(changesOf('delete', 'Member').password).toEqual(from(MASK, null));
  });

  it('masks at any depth of a JSON value, and records a change of the secret alone', async () => {
    const settings = (secret) => ({
      theme: 'dark',
      hooks: [{ auth: { api_key: secret, clientSecret: { value: secret }, token: null } }],
      billing: [[{ TaxNumber: secret, cvv2: secret }]],
    });
    const masked = settings(MASK);
    masked.hooks[0].auth.clientSecret = MASK;
    expect(await update({ settings: settings(HUSH) })).toEqual([{ settings: from(null, masked) }]);
    expect(await update({ settings: settings(`${HUSH}!`) })).toEqual([
      { settings: from(masked, masked) },
    ]);
  });

  it('masks at any depth of the context, wherever it comes from', async () => {
    await app.context.run({ context: { job: { password: HUSH } } }, () => {
      app.context.addContext({ headers: new Map([['Authorization', HUSH]]) });
      return app.logger.log({ title: 'Paid', context: { cards: [{ cvv: HUSH, brand: 'V' }] } });
    });
    expect((await app.newEntries())[0].context).toMatchObject({
      job: { password: MASK },
      headers: { Authorization: MASK },
      cards: [{ cvv: MASK, brand: 'V' }],
    });
  });

  it('treats an entity in the context as it does in the changes', async () => {
    await app.logger.log({ title: 'Seen', context: { member: await members.findOneBy({ id }) } });
    const [{ context }] = await app.newEntries();
    expect(context.member).toMatchObject({
      name: 'Ada',
      pin: '[pin]',
      salary: MASK,
      nickname: MASK,
      bank: { branch: 'High Street', iban: '[iban]', swift: MASK },
      health: MASK,
    });
    expect(context.member).not.toHaveProperty('diary');
    expect(context.member).not.toHaveProperty('notes');
  });

  it('sees no change when a secret is encrypted anew with a random nonce', async () => {
    expect(await update({ passport: HUSH })).toEqual([{ passport: from(null, MASK) }]);
    await members.save({ id, passport: HUSH });
    expect(await update({ passport: HUSH })).toEqual([]);
    expect(await update({ passport: `${HUSH}!` })).toEqual([{ passport: from(MASK, MASK) }]);
  });

  it('sees a change that a transformer hides from the application', async () => {
    expect(await update({ card: `${HUSH}-other-1` })).toEqual([{ card: from(MASK, MASK) }]);
  });

  it('holds the stored value of a transformed column that is not masked', async () => {
    const [{ motto }] = await update({ motto: 'onwards' });
    expect(cipher.from(motto.new)).toBe('onwards');
  });

  it.each([
    ['an id without its key', (member) => app.reader.forEntity(Member, member)],
    ['a user in place of its id', (member) => app.reader.byActor(member)],
    ['an entity in place of a title', (member) => app.logger.log({ title: member })],
    ['a list with a gap', (member) => app.logger.access([member, null])],
  ])('keeps them out of the error for %s', async (_, call) => {
    const attempt = async () => call(members.create(memberWith(HUSH)));
    const error = await attempt().catch((thrown) => thrown);
    expect(error).toBeInstanceOf(Error);
    expect(inspect(error)).not.toContain(HUSH);
  });
});
