import { Auditable, AuditIntegrity, AuditRetention } from 'nestjs-audit-trail';
import { Column, Entity, PrimaryGeneratedColumn } from 'typeorm';
import { beforeEach, describe, expect, it } from 'vitest';
import { platforms, serving, urlOf } from '../http/server.js';
import { signing } from '../integrity/signed-log.js';
import { bootForTest } from '../support/application.js';
import { SQLITE } from '../support/databases.js';
import { addEntry, external, RECEIVING, RECONCILED } from '../support/other-sources.js';
import { Category, Product, shop, Tag } from '../support/shop.js';
import { describeInBrowser, eventually, textsOf, useBrowser } from './browser.js';

@Entity()
@Auditable()
class Article {
  @PrimaryGeneratedColumn() id;
  @Column('text', { nullable: true }) body;
  @Column('json', { nullable: true }) settings;
}

describeInBrowser('the viewer, on Fastify, under a prefix and with a cookie', () => {
  const browser = useBrowser();
  let app, page;

  const signInAs = (value) =>
    page.context().addCookies([{ name: 'session', value, url: urlOf(app) }]);
  const open = (query = '') => page.goto(`${urlOf(app)}/api/audit/?${query}`);
  const by = (name, work) => app.context.run({ actor: { id: name, name } }, work);
  const rows = () => page.locator('.row-title');
  const panel = () => page.getByRole('complementary', { name: 'Entry' });
  const button = (name) => page.getByRole('button', { name, exact: true });
  const query = () => Object.fromEntries(new URL(page.url()).searchParams);

  /** Tags without a name, which the viewer shows by their ids. */
  const addTags = (length) =>
    app.manager.insert(
      Tag,
      Array.from({ length }, () => ({ name: '' })),
    );

  async function openLatest() {
    const entry = (await app.newEntries()).at(-1);
    await open(`entry=${entry.id}`);
    await panel().getByRole('heading', { name: 'Details' }).waitFor();
    return entry;
  }

  async function openEdit(before, after) {
    const { id } = await app.manager.save(Article, before);
    await app.manager.update(Article, id, after);
    return openLatest();
  }

  beforeEach(async () => {
    ({ page } = browser);
    const setup = {
      entities: [...shop, Article],
      audit: { integrity: signing, ...RECEIVING },
      prepare: (nest) => nest.setGlobalPrefix('api'),
    };
    app = await bootForTest(SQLITE, serving(platforms[1], setup));
    await signInAs('ada');
  });

  describe('timeline', () => {
    it('says when nothing is recorded, nothing matches or a filter is wrong', async () => {
      await open();
      await textsOf(page.getByRole('heading')).toEqual(['Nothing is recorded yet']);
      await open('actorId=nobody');
      await textsOf(page.getByRole('heading')).toEqual(['No entries match']);
      await open('since=soon');
      await textsOf(page.getByRole('alert')).toEqual([
        expect.stringContaining('It is not a date.'),
      ]);
    });

    it('shows that it is loading, and can try again after a failure', async () => {
      await app.manager.insert(Tag, { name: 'one' });
      const held = new Promise((resolve) => page.route('**/entries?', resolve, { times: 1 }));
      await open();
      await page.getByRole('status', { name: 'Loading the entries' }).waitFor();
      await (await held).abort();
      await button('Try again').click();
      await textsOf(rows()).toEqual(['Created Tag one']);
    });

    it('loads older entries, each once', async () => {
      await addTags(110);
      const titles = (await app.newEntries()).reverse().map(({ title }) => title);
      await open();
      await button('Load older entries').click();
      await textsOf(rows()).toEqual(titles.slice(0, 100));
      await button('Load older entries').click();
      await textsOf(rows()).toEqual(titles);
      expect(await button('Load older entries').count()).toBe(0);
    });

    describe('when live', () => {
      const tagsDownFrom = (id, length = id) =>
        Array.from({ length }, (_, at) => `Created Tag ${id - at}`);
      /** Moves the page's clock on at each attempt, so that no test waits for a poll. */
      const polled = (locator) =>
        eventually(async () => {
          await page.clock.fastForward(2000);
          return locator.allTextContents();
        });

      beforeEach(() => page.clock.install());

      it('adds the new matches above the older pages, and leaves no gap', async () => {
        await addTags(60);
        await open('q=tag');
        await button('Live').click();
        await button('Load older entries').click();
        await textsOf(rows()).toEqual(tagsDownFrom(60));

        await app.manager.insert(Category, { name: 'no match' });
        await addTags(2);
        await polled(rows()).toEqual(tagsDownFrom(62));

        await addTags(70);
        await polled(rows()).toEqual(tagsDownFrom(132, 50));
        await button('Load older entries').click();
        await textsOf(rows()).toEqual(tagsDownFrom(132, 100));

        await page.getByRole('link', { name: 'Clear' }).click();
        await eventually(query).toEqual({ live: 'on' });
      });

      it('says while the server fails, goes on afterwards, and stops when switched off', async () => {
        const notice = page.locator('.notice');
        await open('live=on');
        await page.getByText('Nothing is recorded yet').waitFor();
        await page.route('**/entries?', (route) => route.abort());
        await polled(notice).toEqual([expect.stringContaining('The server cannot be reached.')]);
        await addTags(1);
        await page.unroute('**/entries?');
        await polled(rows()).toEqual(tagsDownFrom(1));
        await textsOf(notice).toEqual([]);

        await button('Live').click();
        await page.clock.runFor(200);
        let polls = 0;
        page.on('request', (request) => (polls += Number(request.url().endsWith('/entries?'))));
        await page.clock.runFor(10_000);
        await addTags(1);
        await button('Refresh').click();
        await textsOf(rows()).toEqual(tagsDownFrom(2));
        expect(polls).toBe(1);
      });
    });

    it("narrows to the local day of a chart's bar, and goes back", async () => {
      for (const time of ['03-01T18:29:59Z', '03-01T18:30:00Z', '04-20T00:00:00Z']) {
        app.clock.set(`2031-${time}`);
        await app.logger.log({ title: time });
      }
      await open();
      await textsOf(page.locator('.activity strong')).toEqual(['3 entries']);
      await page.locator('.bar').nth(1).click();
      await textsOf(rows()).toEqual(['03-01T18:30:00Z']);
      await textsOf(page.locator('.activity strong')).toEqual(['1 entry']);
      expect(query()).toEqual({
        since: '2031-03-01T18:30:00.000Z',
        until: '2031-03-02T18:29:59.999Z',
      });
      await page.goBack();
      await eventually(() => rows().count()).toBe(3);
    });

    it('takes and shows local times, with UTC on hover', async () => {
      await app.manager.insert(Tag, { name: 'one' });
      await open();
      await button('More filters').click();
      await page.getByLabel('To', { exact: true }).fill('2031-03-04T10:36');
      await button('Apply').click();
      await eventually(query).toEqual({ until: '2031-03-04T05:06:59.999Z' });
      const time = page.locator('.row time');
      await textsOf(time).toEqual(['10:36:07']);
      expect(await time.getAttribute('title')).toBe('2031-03-04 05:06:07.089 UTC');
    });

    it('tells created and deleted rows apart by their texts, and not by keys or stamps', async () => {
      const { id } = await app.manager.save(Article, { body: 'Lamps\nof brass' });
      await app.manager.update(Article, id, { body: 'Lamps' });
      await app.manager.delete(Article, id);
      await app.manager.insert(Article, [{ body: '12' }, { body: '2031-03-04T05:06:07.089Z' }]);
      await open();
      await eventually(() => rows().count()).toBe(5);
      await textsOf(page.locator('.summary')).toEqual([
        'Lamps',
        expect.stringMatching(/^body: .* → Lamps$/),
        'Lamps · of brass',
      ]);
    });

    it('is worked by the keyboard', async () => {
      await app.manager.insert(Tag, [{ name: 'one' }, { name: 'two' }]);
      await open();
      await rows().first().waitFor();
      const heading = panel().getByRole('heading', { level: 2 });
      for (const [key, title] of [
        ['j', 'Created Tag two'],
        ['j', 'Created Tag one'],
        ['k', 'Created Tag two'],
      ]) {
        await page.keyboard.press(key);
        await textsOf(heading).toEqual([title]);
      }
      await page.keyboard.press('r');
      await page.getByRole('dialog').waitFor();
      await page.keyboard.type('jk');
      expect(await page.getByLabel('Reason').inputValue()).toBe('jk');
      await page.keyboard.press('Escape');
      await page.locator('dialog').waitFor({ state: 'detached' });
      await page.keyboard.press('Escape');
      await panel().waitFor({ state: 'detached' });
      await textsOf(page.locator(':focus .row-title')).toEqual(['Created Tag two']);
    });
  });

  describe('entry', () => {
    it('marks the words that changed, and white space if only that did', async () => {
      await openEdit(
        { body: 'It sleeps four,\nand has a pool.' },
        { body: 'It sleeps six or more,\r\nand has a pool.' },
      );
      await textsOf(panel().locator('ins')).toEqual(['six or more', '␍↵\n']);
      await textsOf(panel().locator('del')).toEqual(['four', '↵\n']);
    });

    it('shows where in nested JSON a change is, and folds the rest', async () => {
      const settings = (fee) => ({ a: 1, b: 2, c: 3, pets: { cats: 1, dogs: 2, eels: 3, fee } });
      await openEdit({ settings: settings(5) }, { settings: settings(7) });
      await textsOf(panel().locator('.line:not(.same)')).toEqual(['    "fee": 5', '    "fee": 7']);
      const same = panel().locator('.line.same');
      await textsOf(same).toContain('  "pets": {');
      await textsOf(same).not.toContain('  "b": 2');
      await button('3 unchanged lines').click();
      await textsOf(same).toContain('  "b": 2');
    });

    it('shows the members that were added and removed', async () => {
      await app.manager.insert(Tag, [{ name: 'one' }, { name: 'two' }]);
      await app.manager.save(Product, { sku: 'a', tags: [{ id: 1 }] });
      await app.manager.save(Product, { id: 1, tags: [{ id: 2 }] });
      await open(`entry=${(await app.reader.forEntity(Product).getFirst()).id}`);
      await textsOf(panel().locator('.added .member')).toEqual(['two 2']);
      await textsOf(panel().locator('.removed .member')).toEqual(['one 1']);
    });

    it('names invisible characters wherever they stand, and leaves scripts and emoji whole', async () => {
      const honest = 'می\u200cخواهم 👩\u200d💻 ❤\ufe0f';
      await by('eve\u202enimda', () =>
        app.manager.insert(Article, {
          body: `a\u200db\u001b ${honest}`,
          settings: { 'k\u2066': 'v\u202e' },
        }),
      );
      await app.context.run({ context: { 'why\u202e': 'x\u200f' } }, () =>
        app.logger.log({ title: 'T\u202e', group: 'g\u202e' }),
      );
      for (const { id } of await app.newEntries()) {
        await open(`entry=${id}`);
        await panel().getByRole('heading', { name: 'Details' }).waitFor();
        await rows().first().waitFor();
        expect(await page.content()).not.toMatch(/[\u202e\u2066\u200f]/);
      }
      await rows().last().click();
      await textsOf(panel().locator('.line')).toContain(`aU+200DbU+001B ${honest}`);
    });

    it('links to the entries of the same actor and transaction', async () => {
      await by('bob', () => app.manager.insert(Tag, { name: 'his' }));
      await app.manager.insert(Tag, { name: "nobody's" });
      await by('bob', () => app.manager.insert(Category, [{ name: 'a' }, { name: 'b' }]));
      const { transactionId } = await openLatest();
      await panel().getByRole('link', { name: transactionId }).click();
      await textsOf(rows()).toEqual(['Created Category b', 'Created Category a']);
      await page.goBack();
      await panel().getByRole('link', { name: 'bob' }).click();
      await textsOf(rows()).toEqual([
        'Created Category b',
        'Created Category a',
        'Created Tag his',
      ]);
    });

    it('still says what happened after an erasure', async () => {
      await app.manager.insert(Tag, { name: 'personal' });
      await app.nest.get(AuditRetention).erase({ entity: Tag, id: 1 });
      await open('action=create');
      await textsOf(rows()).toEqual(['Created Tag 1erased']);
    });
  });

  it("shows an entity's state at any entry, and who last set each field", async () => {
    await by('ann', () => app.manager.insert(Product, { sku: 'lamp', stock: 1 }));
    await by('bob', () => app.manager.update(Product, 1, { stock: 2 }));
    await by('cy', () => app.manager.delete(Product, 1));
    await openLatest();
    await page.getByRole('link', { name: 'History and state' }).click();
    await page.getByText('This entry deleted the row.').waitFor();
    await rows().last().click();
    const cells = (name) => page.getByRole('row', { name }).getByRole('cell');
    await textsOf(cells(/^sku/)).toEqual(['lamp', expect.stringMatching(/^ann.*\d$/)]);
    await textsOf(cells(/^stock/)).toEqual(['1', expect.stringMatching(/^bob.*later$/)]);
  });

  describe('source', () => {
    const authors = () => page.locator('.row .actor');

    beforeEach(async () => {
      await app.manager.insert(Product, { sku: 'a' });
      await app.dataSource.query(`UPDATE product SET stock = 1, sku = 'b'`);
      await addEntry(app, external());
      const changes = { sku: { old: 'a', new: 'b' } };
      await addEntry(app, { ...RECONCILED, changes, actor: { id: 'cron' } });
    });

    it('is marked in the timeline, and is a filter that the URL keeps', async () => {
      const all = ['reconciled author unknown', 'external psql (role app_admin)', 'no actor'];
      const menu = page.getByLabel('Source', { exact: true });
      await open();
      await textsOf(authors()).toEqual(all);
      await textsOf(page.locator('.row time')).toEqual(['found 10:36:07', '10:36:07', '10:36:07']);

      await menu.selectOption('External');
      await textsOf(authors()).toEqual([all[1]]);
      expect(query()).toEqual({ source: 'external' });
      await page.reload();
      await textsOf(page.locator('.activity strong')).toEqual(['1 entry']);
      expect(await menu.inputValue()).toBe('external');

      await open('source=application&source=reconciliation');
      await textsOf(authors()).toEqual([all[0], all[2]]);
      await page.getByRole('link', { name: 'Remove the filter Source' }).last().click();
      await textsOf(authors()).toEqual([all[2]]);

      await open('source=psql');
      await textsOf(page.getByRole('alert')).toEqual([
        expect.stringContaining('"source" must be one of application, external, reconciliation'),
      ]);
    });

    it('is explained in an entry, and shown with who last set a field', async () => {
      await openLatest();
      await panel().getByText('When it was made, and by whom, is unknown.').waitFor();
      await textsOf(panel().locator('dt')).toEqual(expect.arrayContaining(['Source', 'Found by']));
      await panel().getByRole('link', { name: 'Reconciled' }).click();
      await eventually(query).toEqual({ source: 'reconciliation' });

      await open('view=entity&entityType=Product&entityId=1');
      const setter = (name) => page.getByRole('row', { name }).locator('.setter > *');
      await textsOf(setter(/^sku/)).toEqual([
        'reconciled author unknown',
        'found 4 Mar 2031, 10:36',
      ]);
      await textsOf(setter(/^stock/)).toEqual([
        'external psql (role app_admin)',
        '4 Mar 2031, 10:36',
      ]);
    });

    it("shows a client's name as text, and its role whatever the name", async () => {
      await page.setViewportSize({ width: 340, height: 700 });
      for (const name of ['', '<img src=x><b>a</b>\u202e', 'w'.repeat(63)]) {
        await addEntry(app, external(name));
      }
      await open('source=external');
      await textsOf(authors()).toEqual([
        `external ${'w'.repeat(63)} (role app_admin)`,
        'external <img src=x><b>a</b>U+202E (role app_admin)',
        'external database client (role app_admin)',
        'external psql (role app_admin)',
      ]);
      expect(await page.locator('main img, main b').count()).toBe(0);
      const { x, width } = await page.getByText('app_admin').first().boundingBox();
      expect(x + width).toBeLessThan(340);
    });
  });

  describe('revert', () => {
    const body = async () => (await app.manager.findOneBy(Article, { id: 1 })).body;

    it('explains a conflict, and overwrites only what the user has seen and agreed to', async () => {
      await openEdit({ body: 'first' }, { body: 'second' });
      await app.manager.update(Article, 1, { body: 'third' });
      await button('Revert…').click();
      await textsOf(page.locator('.conflicts dd')).toEqual(['second', 'third']);
      await page.getByLabel('Reason').fill('Wrong');
      expect(await button('Overwrite and revert').isDisabled()).toBe(true);
      await page.getByLabel('Overwrite the later changes').check();

      await app.manager.update(Article, 1, { body: 'fourth' });
      await button('Overwrite and revert').click();
      await textsOf(page.locator('.conflicts dd')).toEqual(['second', 'fourth']);
      expect(await body()).toBe('fourth');
      expect(await button('Overwrite and revert').isDisabled()).toBe(true);

      await page.getByLabel('Overwrite the later changes').check();
      await button('Overwrite and revert').click();
      await page.getByText('Reverted 1 row.').waitFor();
      expect(await body()).toBe('first');
    });

    it('names who made the later change, but nobody for a write that went unrecorded', async () => {
      await openEdit({ body: 'first', settings: [1] }, { body: 'second', settings: [2] });
      await by('bob', () => app.manager.update(Article, 1, { body: 'third', settings: [3] }));
      await app.dataSource.query(`UPDATE article SET body = 'fourth'`);
      await button('Revert…').click();
      await textsOf(page.locator('.conflicts > div')).toEqual([
        'body of Article 1Was left assecondIs nowfourth',
        'settings of Article 1Was left as[2]Is now[3]Set bybob4 Mar 2031, 10:36',
      ]);
    });

    it('says that other rows depend on a row, or that it is gone', async () => {
      await app.manager.insert(Category, { name: 'Lamps' });
      await openLatest();
      await app.manager.insert(Product, { sku: 'a', category: { id: 1 } });
      await button('Revert…').click();
      await page.getByText('1 other row has come to point at it').waitFor();

      await openEdit({ body: 'first' }, { body: 'second' });
      await app.manager.delete(Article, 1);
      await button('Revert…').click();
      await page.getByText('The row is gone, or has another key.').waitFor();
    });

    it('undoes a whole transaction', async () => {
      await app.manager.insert(Tag, [{ name: 'one' }, { name: 'two' }]);
      await openLatest();
      await button('Revert…').click();
      await page.getByLabel('Its whole transaction').check();
      await eventually(() => page.getByText('will be deleted').count()).toBe(2);
      const value = page.locator('dialog .changes').getByText('one', { exact: true });
      expect(await value.isVisible()).toBe(false);
      await page.getByText('Tag one will be deleted').click();
      await value.waitFor();
      await page.getByLabel('Reason').fill('A bad import');
      await button('Revert').click();
      await page.getByText('Reverted 2 rows.').waitFor();
      expect(await app.manager.count(Tag)).toBe(0);
    });

    it('is not offered to a reader who may not', async () => {
      await signInAs('reader');
      await openEdit({ body: 'first' }, { body: 'second' });
      await textsOf(panel().locator('.buttons > *')).toEqual([' History and state']);
    });
  });

  it('verifies the log on request only, and remembers the verdict', async () => {
    let runs = 0;
    page.on('request', (request) => (runs += Number(request.url().endsWith('/integrity'))));
    await app.manager.insert(Tag, { name: 'one' });
    await app.nest.get(AuditIntegrity).seal();
    await open('view=integrity');
    await button('Verify the log').click();
    await page.getByText('No tampering found').waitFor();

    await app.dataSource.query(`UPDATE audit_entry SET title = 'Nothing'`);
    await button('Verify again').click();
    await page.getByText('The entry is not as it was sealed.').waitFor();
    await open();
    await page.getByRole('link', { name: 'Integrity failed' }).waitFor();
    await rows().waitFor();
    expect(runs).toBe(2);
  });

  it('saves no file when an export is cut off', async () => {
    let downloads = 0;
    page.on('download', () => downloads++);
    await app.manager.insert(
      Tag,
      Array.from({ length: 600 }, () => ({ name: 'x'.repeat(500) })),
    );
    await app.dataSource.query(`UPDATE audit_entry SET changes = '{' WHERE seq = 1`);
    await open('since=2031-01-01');
    await button('Export').click();
    await button('Download').click();
    await page.getByText('The export failed').waitFor();
    expect(downloads).toBe(0);
  });

  it('asks for a token when there is no cookie', async () => {
    await app.manager.insert(Tag, { name: 'one' });
    await page.context().clearCookies();
    await open();
    await page.getByLabel('Access token').fill('wrong');
    await button('Continue').click();
    await page.getByText('Your token has expired, or is not accepted.').waitFor();
    await page.getByLabel('Access token').fill('Bearer reader');
    await button('Continue').click();
    await textsOf(rows()).toEqual(['Created Tag one']);
  });

  it("follows the system's theme until it is switched", async () => {
    const scheme = () => page.evaluate(() => getComputedStyle(document.body).colorScheme);
    await page.emulateMedia({ colorScheme: 'dark' });
    await open();
    expect(await scheme()).toBe('dark');
    await button('Switch between light and dark').click();
    await page.reload();
    expect(await scheme()).toBe('light');
  });

  it('fits a narrow screen, with long words too', async () => {
    await page.setViewportSize({ width: 340, height: 700 });
    const long = 'w'.repeat(200);
    const { id } = await by(long, () => openEdit({ body: 'short' }, { body: long }));
    await app.manager.insert(Tag, { name: long });
    for (const [search, last] of [
      [`q=${long}`, '.bars'],
      ['view=entity&entityType=Tag&entityId=1', 'table'],
      [`actorId=${long}`, '.bars'],
      [`entry=${id}`, '.facts'],
      ['view=entity&entityType=Article&entityId=1', 'table'],
    ]) {
      await open(search);
      await page.locator(last).waitFor();
      const overflows = await page.evaluate(() =>
        [...document.querySelectorAll('html, .panel, .state')].map(
          (box) => box.scrollWidth - box.clientWidth,
        ),
      );
      expect(Math.max(...overflows), search).toBe(0);
    }
  });
});
