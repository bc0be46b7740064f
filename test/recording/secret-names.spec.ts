import { Auditable, Sensitive } from 'nestjs-audit-trail';
import { Column, Entity, JoinTable, ManyToMany, PrimaryGeneratedColumn } from 'typeorm';
import { describe, expect, it } from 'vitest';
import { useApplication } from '../support/application.js';
import { SQLITE } from '../support/databases.js';

@Entity()
class Diagnosis {
  @PrimaryGeneratedColumn() id;
}

@Entity()
@Auditable({ unmaskedProperties: ['tokenType'] })
class Client {
  @PrimaryGeneratedColumn() id;
  @Column('varchar', { default: 'x' }) tokenType;
  @Column('varchar', { default: 'x', name: 'password_hash' }) digest;
  @Column('varchar', { default: 'x' }) ssn;
  @ManyToMany(() => Diagnosis, { cascade: true }) @JoinTable() @Sensitive() diagnoses;
}

describe('the names of secrets', () => {
  const app = useApplication(SQLITE, {
    entities: [Client, Diagnosis],
    audit: { sensitiveProperties: ['ssn'] },
  });

  async function loggedUnder(name) {
    await app.logger.log({ title: 'Seen', context: { [name]: 'x' } });
    return (await app.newEntries())[0].context[name];
  }

  it.each([
    'password',
    'passwordHash',
    'OLD_PASSWORD',
    'passwd',
    'secret',
    'clientSecret',
    'refresh_token',
    'accesstoken',
    'x-api-key',
    'privateKey',
    'SSN',
  ])('include %s', async (name) => {
    expect(await loggedUnder(name)).toBe('****');
  });

  it.each(['secretary', 'tokenizer', 'passwordChangedAt', 'tokenCount', 'key', 'passenger'])(
    'do not include %s',
    async (name) => {
      expect(await loggedUnder(name)).toBe('x');
    },
  );

  it("count a column's name in the database, and give way to unmaskedProperties", async () => {
    await app.manager.save(Client, {});
    expect((await app.newEntries())[0].changes).toMatchObject({
      tokenType: { new: 'x' },
      digest: { new: '****' },
      ssn: { new: '****' },
    });
  });

  it('cover the ids of a collection that is marked', async () => {
    await app.manager.save(Client, { diagnoses: [{}, {}] });
    const [{ changes }] = await app.newEntries();
    expect(changes.diagnoses).toEqual({ added: ['****', '****'], removed: [] });
  });
});
