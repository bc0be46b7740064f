import { Auditable, AuditIgnore, Sensitive } from 'nestjs-audit-trail';
import {
  Column,
  Entity,
  JoinTable,
  ManyToMany,
  ManyToOne,
  OneToMany,
  PrimaryColumn,
} from 'typeorm';
import { beforeEach, describe, expect, it } from 'vitest';
import { useApplication } from '../support/application.js';
import { withTriggers } from '../support/databases.js';
import { from } from '../support/shop.js';
import { connect, watchJournal } from './other-client.js';

@Entity()
class Clinic {
  @PrimaryColumn('varchar') id;
}

@Entity()
@Auditable()
class Member {
  @PrimaryColumn('int') id;
  @Column('varchar', { nullable: true }) password;
  @Column('varchar', { nullable: true }) @Sensitive() diagnosis;
  @Column('varchar', { nullable: true }) @AuditIgnore() notes;
  @Column('jsonb', { nullable: true }) options;
  @Column('text', { nullable: true }) bio;
  @ManyToMany(() => Clinic) @JoinTable() @Sensitive() clinics;
  @OneToMany(() => Setting, (setting) => setting.member, { cascade: true }) settings;
}

@Entity()
@Auditable()
class Setting {
  @PrimaryColumn('varchar') name;
  @Column('varchar') value;
  @ManyToOne(() => Member, (member) => member.settings) member;
}

const HASH = '$2b$10$CONFIDENTIALabcdefghijklmnopqrstuvwxyz0123456789ABCDE';
const member = {
  id: 1,
  password: 'CONFIDENTIAL',
  diagnosis: 'CONFIDENTIAL',
  notes: 'CONFIDENTIAL',
  options: { theme: 'dark', apiKey: 'CONFIDENTIAL' },
  bio: `was ${HASH}`,
};

describe.each(withTriggers)('the journal on $title', (database) => {
  const app = useApplication(database, { entities: [Clinic, Member, Setting] });
  let psql, journal;

  beforeEach(async () => {
    psql = await connect(app);
    await psql.query('TRUNCATE member, clinic CASCADE');
    journal = await watchJournal(psql);
    await app.manager.save(Member, structuredClone(member));
  });

  async function expectNoSecret() {
    expect(await journal()).toContain('dark');
    expect(await journal()).not.toContain('CONFIDENTIAL');
  }

  it('holds no masked or ignored value of a row, whoever inserts, changes or removes it', async () => {
    await app.newEntries();
    await psql.query(`UPDATE member SET password = 'CONFIDENTIAL 2', notes = 'CONFIDENTIAL 2',
      options = options || '{"apiKey": "CONFIDENTIAL 2"}'`);
    await psql.query('TRUNCATE member CASCADE');
    const [[, changed], [, removed]] = await app.newChanges();
    const options = { theme: 'dark', apiKey: '****' };
    expect(changed).toEqual({ password: from('****', '****'), options: from(options, options) });
    expect(removed).toMatchObject({ diagnosis: from('****', null), bio: from('was ****', null) });
    await expectNoSecret();
  });

  it('holds none of the rows that a collection involves, nor the ids of a masked one', async () => {
    await app.manager.insert(Clinic, [{ id: 'CONFIDENTIAL 1' }, { id: 'CONFIDENTIAL 2' }]);
    const clinics = [{ id: 'CONFIDENTIAL 1' }];
    await app.manager.save(Member, {
      id: 1,
      settings: [{ name: 'smtpPassword', value: 'CONFIDENTIAL' }],
    });
    await app.manager.save(Member, { id: 1, clinics });
    await app.newEntries();
    await app.manager.save(Member, { id: 1, clinics: [{ id: 'CONFIDENTIAL 2' }] });
    expect(await app.newChanges()).toEqual([
      ['update Member 1', { clinics: { added: ['****'], removed: ['****'] } }],
    ]);
    await expectNoSecret();
  });

  it('holds none in a context or a logged event', async () => {
    await app.context.run({ context: { token: 'CONFIDENTIAL', reason: 'ticket' } }, async () => {
      await app.manager.update(Member, 1, { bio: 'new' });
      await app.logger.log({ title: 'Signed in', context: { password: 'CONFIDENTIAL' } });
    });
    expect(await journal()).toContain('ticket');
    await expectNoSecret();
  });

  it('does not copy a column that the triggers do not know', async () => {
    await app.newEntries();
    await psql.query('ALTER TABLE member ADD later text');
    await psql.query(
      "UPDATE member SET later = 'CONFIDENTIAL'; UPDATE member SET later = 'CONFIDENTIAL 2', bio = NULL",
    );
    expect(await app.newChanges()).toEqual([['update Member 1', { bio: from('was ****', null) }]]);
    await expectNoSecret();
  });
});
