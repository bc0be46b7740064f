import { Column, Entity, EntitySchema, ManyToOne, PrimaryColumn } from 'typeorm';
import { describe, expect, it } from 'vitest';
import { bootForTest } from '../support/application.js';
import { databases, SQLITE } from '../support/databases.js';
import { captureLog } from '../support/log.js';

const MASK = '****';
const id = { type: 'int', primary: true };
const text = { type: 'varchar', default: 'x' };
const bootWith = (entities, database = SQLITE) =>
  bootForTest(database, { entities, audit: { entities: 'all' } });

describe("a column that only its entity's name gives away", () => {
  it.each([
    [
      'masked',
      'PasswordHistory.oldValue ApiKeyEntity.val OAuthToken.bearer Secret.plaintext ' +
        'UserSecret.ciphertext Secret2.value SecretVersion.value TokenBlacklist.value ' +
        'TwoFactor.key TwoFactorAuth.code MfaDevice.key Shop.stripeKey',
    ],
    [
      'warned of',
      'RefreshToken.jti UserToken.uuid Password.current SshKey.private KeyPair.private ' +
        'ApiClient.key SecretSetting.value Forgot.hash Vault.value',
    ],
    [
      'recorded',
      'Token.name Token.symbol Token.userAgent PasswordPolicy.minLength PasswordPolicy.value ' +
        'ApiKeyTranslation.name Page.sortKey KeyPair.publicKey Session.room Vault.name',
    ],
  ])('is %s: %s', async (expected, list) => {
    const log = captureLog();
    const paths = list.split(' ');
    const byEntity = {};
    for (const [entity, property] of paths.map((path) => path.split('.')))
      byEntity[entity] = { id, ...byEntity[entity], [property]: text };
    const app = await bootWith(
      Object.entries(byEntity).map(([name, columns]) => new EntitySchema({ name, columns })),
    );
    for (const name of Object.keys(byEntity)) await app.manager.insert(name, { id: 1 });
    const entries = await app.newEntries();
    const outcomeOf = (path) => {
      const [entity, property] = path.split('.');
      const { changes } = entries.find(({ entityType }) => entityType === entity);
      if (changes[property].new === MASK) return 'masked';
      return log.join().includes(`- ${path}:`) ? 'warned of' : 'recorded';
    };
    expect(paths.filter((path) => outcomeOf(path) !== expected)).toEqual([]);
  });
});

describe('a value that another column names', () => {
  it.each([
    ['key', 'value_str'],
    ['title', 'value'],
    ['identifier', 'valueEncrypted'],
    ['name', 'text'],
    ['name', 'setting'],
    ['name', 'config'],
  ])('is masked by %s in %s', async (name, value) => {
    const columns = { id, [name]: text, [value]: text };
    const app = await bootWith([new EntitySchema({ name: 'Pair', columns })]);
    await app.manager.insert('Pair', [
      { id: 1, [name]: 'smtpPassword' },
      { id: 2, [name]: 'region' },
    ]);
    expect((await app.newEntries()).map(({ changes }) => changes[value].new)).toEqual([MASK, 'x']);
  });

  it.each(databases)('is masked by a flag on $name', async (database) => {
    const columns = { id, value: text, isSecret: { type: Boolean } };
    const app = await bootWith([new EntitySchema({ name: 'Variable', columns })], database);
    await app.manager.insert('Variable', { id: 1, isSecret: true });
    await app.manager.insert('Variable', { id: 2, isSecret: false });
    expect((await app.newEntries()).map(({ changes }) => changes.value.new)).toEqual([MASK, 'x']);
  });

  it('is masked across embedded objects and foreign keys', async () => {
    class Content {
      @Column('varchar', { default: 'x' }) text;
    }
    class Ident {
      @Column('varchar') key;
    }
    class ApiKey {
      @Column('varchar', { default: 'x' }) value;
    }
    @Entity()
    class Definition {
      @PrimaryColumn('varchar') name;
    }
    @Entity()
    class First {
      @PrimaryColumn('int') id;
      @Column('varchar') name;
      @Column(() => Content) value;
    }
    @Entity()
    class Second {
      @PrimaryColumn('int') id;
      @Column(() => Ident) ident;
      @Column('varchar', { default: 'x' }) value;
      @Column(() => ApiKey) billing;
    }
    @Entity()
    class Third {
      @PrimaryColumn('int') id;
      @ManyToOne(() => Definition) definition;
      @Column('varchar', { default: 'x' }) value;
    }
    const app = await bootWith([Definition, First, Second, Third]);
    const name = 'STRIPE_KEY';
    await app.manager.insert(Definition, { name });
    await app.manager.insert(First, { id: 1, name });
    await app.manager.insert(Second, { id: 1, ident: { key: name } });
    await app.manager.insert(Third, { id: 1, definition: { name } });
    const masked = { new: MASK };
    expect((await app.newEntries()).slice(1).map(({ changes }) => changes)).toMatchObject([
      { 'value.text': masked },
      { value: masked, 'billing.value': masked },
      { value: masked },
    ]);
  });
});

describe('a primary key that is shaped like a secret', () => {
  it('is warned of once, without its value', async () => {
    const log = captureLog();
    const columns = { id: { type: 'varchar', primary: true } };
    const app = await bootWith([new EntitySchema({ name: 'Seen', columns })]);
    await app.manager.insert('Seen', { id: 'plain.text' });
    expect(log).toEqual([]);
    await app.manager.insert('Seen', [{ id: 'eyJh.eyJz.one' }, { id: 'eyJh.eyJz.two' }]);
    expect(log).toEqual([expect.stringMatching(/Seen\.id: a value looks like a secret/)]);
    expect(log[0]).not.toContain('eyJ');
  });
});
