import { Auditable, AuditReverter, Rollup, Rollups, Slug } from 'nestjs-audit-trail';
import {
  Column,
  Entity,
  JoinTable,
  ManyToMany,
  ManyToOne,
  OneToMany,
  PrimaryColumn,
} from 'typeorm';
import { describe, expect, it } from 'vitest';
import { bootForTest } from '../support/application.js';
import { databasesNamed, inEachMode } from '../support/databases.js';
import { from } from '../support/shop.js';

class Owned {
  @PrimaryColumn('int') id;
  @Column('varchar', { default: 'north' }) org;
  @Column('varchar', { default: '' }) title;
}

@Entity()
@Auditable()
class Folder extends Owned {
  @ManyToMany(() => Doc, (doc) => doc.pinnedIn) pinned;
}

@Entity()
@Auditable()
class Doc extends Owned {
  @ManyToOne(() => Folder, { onDelete: 'CASCADE', onUpdate: 'CASCADE' }) folder;
  @ManyToOne(() => Folder, { onDelete: 'SET NULL' }) origin;
  @ManyToMany(() => Folder, (folder) => folder.pinned) @JoinTable({ name: 'pin' }) pinnedIn;
}

@Entity()
@Auditable()
class Page extends Owned {
  @Column('varchar', { unique: true }) @Slug({ from: 'title', updatable: true }) slug;
}

@Entity()
@Auditable()
class Poll extends Owned {
  @OneToMany(() => Vote, (vote) => vote.poll) votes;
  @Column('int', { default: 0 }) @Rollup({ of: 'votes' }) count;
}

@Entity()
class Vote extends Owned {
  @ManyToOne(() => Poll, (poll) => poll.votes) poll;
}

/** A predefined role stands in for the application's, so that nothing outlives the database. */
const ROLE = 'pg_read_all_settings';
const MINE = "org = current_setting('app.org', true)";

const policies = (table, ...rules) =>
  `ALTER TABLE ${table} ENABLE ROW LEVEL SECURITY;` +
  rules.map((rule, at) => `CREATE POLICY p${at} ON ${table} ${rule};`).join('');

/** Without a RETURNING of its own, so that no policy for reads applies to it unaudited. */
const insertFolder = (manager) =>
  manager
    .createQueryBuilder()
    .insert()
    .into(Folder)
    .values({ id: 1 })
    .updateEntity(false)
    .execute();

describe.each(inEachMode(databasesNamed('PostgreSQL')))(
  'row-level security on $title',
  (database) => {
    /** The policies come after the boot, and the role with each transaction. */
    async function bootWith(setup) {
      const app = await bootForTest(database, { entities: [Folder, Doc, Page, Poll, Vote] });
      await app.unrecorded(`GRANT ALL ON ALL TABLES IN SCHEMA public TO ${ROLE}; ${setup}`);
      const as = (org, work) =>
        app.dataSource.transaction(async (manager) => {
          await manager.query(`SET LOCAL ROLE ${ROLE}; SET LOCAL app.org = '${org}'`);
          return work(manager);
        });
      const titles = async () => (await app.newEntries()).map(({ title }) => title);
      return { ...app, as, titles };
    }

    const TWO_DOCS = `INSERT INTO folder (id) VALUES (1), (2);
    INSERT INTO doc (id, "folderId", "originId") VALUES (1, 1, NULL), (2, 2, 1);`;
    const CASCADE = ['Deleted Folder 1', 'Deleted Doc 1', 'Updated Doc 2: origin'];

    it.each([
      [
        'a policy for each tenant',
        policies('folder', `USING (${MINE})`) + policies('doc', `USING (${MINE})`),
      ],
      [
        'no policy for updates',
        policies('folder', 'FOR SELECT USING (true)', 'FOR DELETE USING (true)'),
      ],
      ['children that can only be read', policies('doc', 'FOR SELECT USING (true)')],
      ['no grant for updates', `REVOKE UPDATE ON folder, doc, pin FROM ${ROLE}`],
    ])('records a delete and its cascades under %s', async (_, rules) => {
      const { as, titles } = await bootWith(TWO_DOCS + rules);
      expect(await as('north', (manager) => manager.delete(Folder, 1))).toMatchObject({
        affected: 1,
      });
      expect(await titles()).toEqual(CASCADE);
    });

    it('deletes only the rows that the policy for deletes lets through', async () => {
      const { as, titles } = await bootWith(
        TWO_DOCS + policies('folder', 'FOR SELECT USING (true)', 'FOR DELETE USING (id = 1)'),
      );
      expect(await as('north', (manager) => manager.delete(Folder, [1, 2]))).toMatchObject({
        affected: 1,
      });
      expect(await titles()).toEqual(CASCADE);
    });

    it.runIf(database.capture === 'statements').each([
      ['deletes', 1, (manager) => manager.delete(Folder, 1)],
      ['sets to null', 2, (manager) => manager.delete(Folder, 1)],
      ['gives a new key', 2, (manager) => manager.update(Folder, 2, { id: 3 })],
    ])(
      'refuses a cascade that %s a hidden row, and leaves the transaction whole',
      async (_, id, write) => {
        const { as, titles, manager, context } = await bootWith(
          `${TWO_DOCS} UPDATE doc SET org = 'south' WHERE id = ${id}; ${policies('doc', `USING (${MINE})`)}`,
        );
        await as('north', async (inner) => {
          await expect(write(inner)).rejects.toThrow(
            /rows of Doc that row-level security hides \(on Folder\).*trigger capture/,
          );
          await inner.insert(Folder, { id: 7 });
        });
        expect(await titles()).toEqual(['Created Folder 7']);
        expect([await manager.count(Folder), await manager.count(Doc)]).toEqual([3, 2]);
        expect(await context.withoutAuditing(() => as('north', write))).toMatchObject({
          affected: 1,
        });
      },
    );

    it.runIf(database.capture === 'triggers')(
      'records a cascade to rows that the role cannot see',
      async () => {
        const { as, titles } = await bootWith(TWO_DOCS + policies('doc', 'USING (false)'));
        await as('north', (manager) => manager.delete(Folder, 1));
        expect(await titles()).toEqual(CASCADE);
      },
    );

    it.runIf(database.capture === 'statements')(
      'does not take a row that a cascade has put out of sight for deleted',
      async () => {
        const { as, titles } = await bootWith(
          TWO_DOCS + policies('doc', 'USING (id = 1 OR "originId" = 1)'),
        );
        await expect(as('north', (manager) => manager.delete(Folder, 1))).rejects.toThrow(
          /rows of Doc/,
        );
        expect(await titles()).toEqual([]);
      },
    );

    it.each([
      [
        'update',
        (manager) => manager.createQueryBuilder().update(Vote).set({ title: 'x' }).execute(),
      ],
      [
        'delete',
        (manager) => manager.createQueryBuilder().delete().from(Vote).where('1 = 1').execute(),
      ],
    ])('never narrows a %s without a condition to the rows that can be read', async (_, write) => {
      const { as, manager } = await bootWith(
        `INSERT INTO vote (id, org) VALUES (1, 'north'), (2, 'south');` +
          policies(
            'vote',
            `FOR SELECT USING (${MINE})`,
            'FOR UPDATE USING (true)',
            'FOR DELETE USING (true)',
          ),
      );
      await expect(as('north', write)).rejects.toThrow(/without a condition.*trigger capture/);
      await manager.query(`UPDATE vote SET org = 'north'`);
      expect(await as('north', write)).toMatchObject({ affected: 2 });
    });

    it.each([
      'EXISTS (SELECT 1 FROM folder WHERE folder.id = 1)',
      'EXISTS (SELECT 1 FROM folder WHERE id = 1)',
      'EXISTS (SELECT 1 FROM vote WHERE vote.id = 1)',
      `current_setting('app.org', true) IS NOT NULL`,
      `$$title$$ <> '' /* org */`,
    ])('never narrows an update whose condition only mentions a column: %s', async (where) => {
      const { as, manager } = await bootWith(
        `INSERT INTO folder (id) VALUES (1); INSERT INTO vote (id, org) VALUES (1, 'north'), (2, 'south');` +
          policies('vote', `FOR SELECT USING (${MINE})`, 'FOR UPDATE USING (true)'),
      );
      const update = (condition) =>
        as('north', (inner) =>
          inner.createQueryBuilder().update(Vote).set({ title: 'x' }).where(condition).execute(),
        );
      await expect(update(where)).rejects.toThrow(/without a condition on its own columns/);
      expect(await update(`id > 0 AND ${where}`)).toMatchObject({ affected: 1 });
      await manager.query(`UPDATE vote SET org = 'north'`);
      expect(await update(where)).toMatchObject({ affected: 2 });
    });

    it("records the cascades of a delete without a condition under a tenant's policy", async () => {
      const { as, titles } = await bootWith(
        `${TWO_DOCS} UPDATE folder SET org = 'south' WHERE id = 2;` +
          policies('folder', `USING (${MINE})`) +
          policies('doc', `USING (${MINE})`),
      );
      expect(
        await as('north', (manager) =>
          manager.createQueryBuilder().delete().from(Folder).execute(),
        ),
      ).toMatchObject({ affected: 1 });
      expect(await titles()).toEqual(CASCADE);
    });

    it('refuses clear(), which policies do not limit', async () => {
      const { as } = await bootWith(policies('page', `USING (${MINE})`));
      await expect(as('north', (manager) => manager.clear(Page))).rejects.toThrow(
        /clear\(\).*row-level security/,
      );
    });

    it('records a link for the side that the role cannot see', async () => {
      const { as, newChanges } = await bootWith(TWO_DOCS + policies('folder', 'USING (false)'));
      await as('north', (manager) =>
        manager.createQueryBuilder().relation(Doc, 'pinnedIn').of(1).add(2),
      );
      expect(Object.fromEntries(await newChanges())).toEqual({
        'update Doc 1': { pinnedIn: { added: [2], removed: [] } },
        'update Folder 2': { pinned: { added: [1], removed: [] } },
      });
    });

    it.runIf(database.capture === 'statements')(
      'points to trigger capture under a policy for inserts only, with the code of the error',
      async () => {
        const { as } = await bootWith(policies('folder', 'FOR INSERT WITH CHECK (true)'));
        await expect(as('north', insertFolder)).rejects.toMatchObject({
          code: '42501',
          message: expect.stringMatching(
            /row-level security policy.*trigger capture.*SELECT policy on Folder/,
          ),
        });
      },
    );

    it('leaves the error alone where the role can read all that it may write', async () => {
      const { as, dataSource } = await bootWith(policies('folder', `USING (${MINE})`));
      await dataSource.destroy();
      await dataSource.setOptions({ synchronize: false }).initialize();
      await expect(as('south', insertFolder)).rejects.toThrow(
        /^new row violates row-level security policy for table "folder"$/,
      );
    });

    it('keeps slugs unique beside hidden rows, whoever gave those theirs', async () => {
      const { as, manager } = await bootWith(
        `INSERT INTO page (id, slug) VALUES (1, 'old'), (2, 'old-2'), (3, 'taken');
      INSERT INTO page (id, slug) SELECT 100 + n, 'run' || COALESCE('-' || NULLIF(n, 1), '') FROM generate_series(1, 300) n;` +
          policies('page', `USING (${MINE})`),
      );
      await as('north', (inner) => inner.save(Page, { id: 4, title: 'New' }));
      await as('south', async (inner) => {
        await inner.save(Page, { id: 5, org: 'south', title: 'New' });
        await inner.insert(
          Page,
          [6, 7].map((id) => ({ id, org: 'south', title: id === 6 ? 'Old' : 'Draft' })),
        );
        await inner.update(Page, 7, { title: 'Taken' });
        await inner.insert(Page, { id: 8, org: 'south', title: 'Run' });
        await expect(
          inner.transaction((nested) => nested.insert(Page, { id: 1, org: 'south' })),
        ).rejects.toThrow(/duplicate key/);
      });
      const pages = await manager.query(
        'SELECT slug FROM page WHERE id BETWEEN 4 AND 8 ORDER BY id',
      );
      expect(pages.map(({ slug }) => slug)).toEqual([
        'new',
        'new-2',
        'old-3',
        'taken-2',
        'run-512',
      ]);
    });

    it.each([
      ['read but not updated', ['FOR SELECT USING (true)', `FOR UPDATE USING (${MINE})`]],
      ['hidden', [`USING (${MINE})`]],
    ])('keeps a total right when its row can be %s', async (_, rules) => {
      const { as, manager } = await bootWith(
        `INSERT INTO poll (id) VALUES (1); ${policies('poll', ...rules)}`,
      );
      const vote = (org, id) => as(org, (inner) => inner.insert(Vote, { id, poll: { id: 1 } }));
      await vote('north', 1);
      await expect(vote('south', 2)).rejects.toThrow(/Row-level security.*Poll\.count/);
      expect([(await manager.findOneBy(Poll, { id: 1 })).count, await manager.count(Vote)]).toEqual(
        [1, 1],
      );
    });

    it('refuses to recompute a total from members that may be hidden', async () => {
      const { as, nest } = await bootWith(policies('vote', `USING (${MINE})`));
      await expect(
        as('north', (manager) => nest.get(Rollups).recompute(Poll, { manager })),
      ).rejects.toThrow(/may hide rows of Vote/);
    });

    it("reads and reverts in the caller's transaction, with its role and its own entries", async () => {
      const { as, reader, clock, nest } = await bootWith(
        `INSERT INTO folder (id, title) VALUES (1, 'old'); ${policies('folder', `USING (${MINE})`)}`,
      );
      await as('north', async (manager) => {
        await manager.update(Folder, 1, { title: 'new' });
        const { title: entry } = await reader.blame(Folder, 1, { manager });
        expect(entry.changes).toEqual({ title: from('old', 'new') });
        expect([await reader.get(entry.id, { manager }), await reader.get(entry.id)]).toEqual([
          entry,
          null,
        ]);
        expect(await reader.stateAt(Folder, 1, clock.now(), { manager })).toEqual({
          values: { id: 1, org: 'north', title: 'new', pinned: [] },
          unknown: [],
        });
        expect(await nest.get(AuditReverter).revert(entry.id, { manager })).toMatchObject({
          applied: true,
        });
      });
    });
  },
);
