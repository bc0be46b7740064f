import { IsNotEmpty } from 'class-validator';
import { Auditable, AuditIgnore, AuditReverter, Timestampable } from 'nestjs-audit-trail';
import { Column, Entity, PrimaryColumn } from 'typeorm';
import { describe, expect, it } from 'vitest';
import { recordQueries } from '../lifecycle/queries.js';
import { bootForTest } from '../support/application.js';
import { databases, databasesNamed, inEachMode } from '../support/databases.js';
import { captureLog } from '../support/log.js';
import { from } from '../support/shop.js';

@Entity()
@Auditable()
class Member {
  @PrimaryColumn('int') id;
  @Column('varchar') nick;
  @Column('varchar', { default: 'large' }) @AuditIgnore() @IsNotEmpty() photo;
  @Column('varchar', { select: false, default: '1234' }) @AuditIgnore() pin;
  @Column('bigint', { nullable: true }) @Timestampable() changedAt;
}

describe.each(inEachMode(databases))('ignored columns on $title', (database) => {
  it('stay on the server in every write, revert and past state', async () => {
    const app = await bootForTest(database, { entities: [Member] });
    await app.manager.insert(Member, { id: 1, nick: 'a' });
    const queries = recordQueries(app.dataSource);
    await app.manager.update(Member, 1, { nick: 'b' });
    await app.nest.get(AuditReverter).revert((await app.newEntries()).at(-1).id);
    await app.reader.stateAt(Member, 1, app.clock.now());
    await app.manager.delete(Member, 1);
    expect(await app.newEntries()).toHaveLength(2);
    expect(queries.filter(({ query }) => /photo|pin/.test(query))).toEqual([]);
  });

  it('count in the result of an upsert that changes nothing else', async () => {
    const { manager, context } = await bootForTest(database, { entities: [Plain] });
    const upsert = async (photo) => {
      const { raw } = await manager.upsert(Plain, { id: 1, photo }, ['id']);
      return raw?.affectedRows;
    };
    const run = async () => {
      await manager.query('DELETE FROM plain');
      return [await upsert('a'), await upsert('b'), await upsert('b'), await upsert(null)];
    };
    expect(await run()).toEqual(await context.withoutAuditing(run));
  });

  it.runIf(database.capture === 'triggers')(
    'do not reach a voter, since the journal lacks them',
    async () => {
      const seen = [];
      const voters = [
        { vote: ({ entity }) => seen.push([entity.nick, entity.photo, entity.pin]) > 0 },
      ];
      const { manager, announced } = await bootForTest(database, {
        entities: [Member],
        audit: { voters },
      });
      await manager.insert(Member, { id: 1, nick: 'a' });
      await announced();
      expect(seen).toEqual([['a', undefined, undefined]]);
    },
  );

  it.runIf(database.capture === 'statements')(
    'reach a voter, unless TypeORM does not select them either',
    async () => {
      const seen = [];
      const voters = [{ vote: ({ entity }) => seen.push([entity.photo, entity.pin]) > 0 }];
      const { manager } = await bootForTest(database, { entities: [Member], audit: { voters } });
      await manager.insert(Member, { id: 1, nick: 'a' });
      expect(seen).toEqual([['large', undefined]]);
    },
  );
});

@Entity()
@Auditable()
class Plain {
  @PrimaryColumn('int') id;
  @Column('varchar', { nullable: true }) @AuditIgnore() photo;
}

@Entity()
@Auditable({ unmaskedProperties: ['distance'] })
class Shop {
  @PrimaryColumn('int') id;
  @Column('int', { select: false, insert: false, nullable: true }) distance;
}

describe.each(inEachMode(databases))('a column that is never selected on $title', (database) => {
  it('need not exist, and is recorded once it does', async () => {
    const { manager, newChanges, newEntries, nest } = await bootForTest(database, {
      entities: [Shop],
    });
    await manager.query('ALTER TABLE shop DROP COLUMN distance');
    await manager.insert(Shop, { id: 1 });
    expect(await newChanges()).toEqual([['create Shop 1', { id: from(null, 1) }]]);
    await manager.delete(Shop, 1);
    await nest.get(AuditReverter).revert((await newEntries())[0].id);
    await newEntries();

    await manager.query('ALTER TABLE shop ADD COLUMN distance int');
    await manager.update(Shop, 1, { distance: 5 });
    expect(await newChanges()).toEqual([['update Shop 1', { distance: from(null, 5) }]]);
  });
});

describe.each(inEachMode(databasesNamed('PostgreSQL')))(
  'grants on columns on $title',
  (database) => {
    const ROLE = 'pg_read_all_settings';

    async function bootWithGrant(columns) {
      const app = await bootForTest(database, { entities: [Member] });
      await app.unrecorded(`INSERT INTO member (id, nick) VALUES (1, 'a');
      GRANT SELECT (${columns}), INSERT, UPDATE, DELETE ON member TO ${ROLE};
      GRANT SELECT, INSERT ON audit_entry, audit_seal, audit_schema TO ${ROLE}`);
      if (database.capture === 'triggers')
        await app.manager.query(`GRANT SELECT, UPDATE, DELETE ON audit_journal TO ${ROLE}`);
      await app.dataSource.destroy();
      await app.dataSource
        .setOptions({ synchronize: false, extra: { options: `-c role=${ROLE}` } })
        .initialize();
      return app;
    }

    it('need not cover the ignored ones', async () => {
      const { manager, newEntries } = await bootWithGrant('id, nick, "changedAt"');
      await manager.update(Member, 1, { nick: 'b', pin: '0000' });
      await manager.delete(Member, 1);
      expect(await newEntries()).toHaveLength(2);
    });

    it.runIf(database.capture === 'statements')(
      'are missed at boot and in the error, by name',
      async () => {
        const lines = captureLog();
        const { manager } = await bootWithGrant('id, "changedAt"');
        expect(lines).toEqual([expect.stringMatching(/^Member .*may not read.*: nick\./)]);
        await expect(manager.update(Member, 1, { nick: 'b' })).rejects.toThrow(
          /permission denied.*SELECT grant on Member.*@AuditIgnore/,
        );
      },
    );
  },
);
