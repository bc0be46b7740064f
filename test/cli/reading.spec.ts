import { existsSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { openShop } from './shop.js';

const titles = (entries) => entries.map(({ title }) => title);

describe('audit-trail list', () => {
  it('prints a plain table of the entries of all tenants, newest first', async () => {
    const shop = await openShop();
    await shop.addProducts(1);
    const scope = { actor: { id: '2', name: 'host' }, impersonator: { id: '1', name: 'admin' } };
    await shop.context.run({ ...scope, tenantId: 'acme' }, () =>
      shop.products.update(1, { stock: 4 }),
    );
    const [update, create] = await shop.all.getMany();

    expect(await shop.run(['list'])).toEqual({
      code: 0,
      stderr: '',
      stdout: [
        'Time                        Action  What                      Who                                  Tenant  Entry',
        `2031-03-04 10:36:07 +05:30  update  Updated Product 1: stock  host (2), impersonated by admin (1)  acme    ${update.id}`,
        `2031-03-04 10:36:07 +05:30  create  Created Product 1         no actor                                     ${create.id}`,
        '',
      ].join('\n'),
    });
    expect(await shop.json(['list'])).toEqual(JSON.parse(JSON.stringify([update, create])));
  });

  it('narrows by each filter, with names in any letter case', async () => {
    const shop = await openShop();
    await shop.addProducts(2);
    shop.travel(10);
    await shop.context.run({ actor: { id: '7' } }, () => shop.products.delete(2));
    shop.travel(40);
    await shop.context.run({ tenantId: 'acme' }, () => shop.manager.insert('Tag', { id: 1 }));
    const { transactionId } = await shop.all.oldestFirst().getFirst();
    const found = async (...filters) => titles(await shop.json(['list', ...filters]));
    const [tag, deleted, second, first] = titles(await shop.all.getMany());

    expect(await found('--entity', 'PRODUCT', '--id', '2')).toEqual([deleted, second]);
    expect(await found('--action', 'Delete,soft-delete', '--action', 'log')).toEqual([deleted]);
    expect(await found('--actor', '7')).toEqual([deleted]);
    expect(await found('--transaction', transactionId)).toEqual([second, first]);
    expect(await found('--tenant', 'acme')).toEqual([tag]);
    expect(await found('--since', '30 days ago')).toEqual([tag]);
    expect(await found('--since', '2031-03-14', '--until', '2031-03-14')).toEqual([deleted]);
  });

  it('says on standard error that there are more entries, or none', async () => {
    const shop = await openShop();
    await shop.addProducts(51);

    const some = await shop.run(['list', '--json']);

    expect(JSON.parse(some.stdout)).toHaveLength(50);
    expect(some.stderr).toContain('Raise --limit');
    expect((await shop.run(['list', '--limit', '51'])).stderr).toBe('');
    expect(await shop.run(['list', '--actor', '7'])).toEqual({
      code: 0,
      stdout: '',
      stderr: 'No entries match.\n',
    });
  });

  it('lists the known entities for an unknown one, but takes one that has a history', async () => {
    const shop = await openShop();
    await shop.addProducts(1);
    await shop.dataSource.query("UPDATE audit_entry SET entity_type = 'Article'");

    expect(await shop.run(['list', '--entity', 'prodcut'])).toEqual({
      code: 2,
      stdout: '',
      stderr:
        'error: There is no audited entity "prodcut". The known ones are OrderLine, Product, Tag.\n',
    });
    expect(await shop.json(['list', '--entity', 'Article'])).toHaveLength(1);
  });

  it('refuses a period that ends before it begins', async () => {
    const shop = await openShop();

    expect(await shop.run(['list', '--since', 'today', '--until', '2 days ago'])).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('is after --until'),
    });
  });

  it('takes a closed pipe for no error, and prints each entry of a long list once', async () => {
    const shop = await openShop();
    await shop.addProducts(2000);
    const list = ['list', '--limit', '2000'];

    const head = await shop.run(list, { shell: (line) => `${line} | head -1` });
    const { stdout } = await shop.run(list);

    expect(head).toEqual({ code: 0, stderr: '', stdout: expect.stringMatching(/^Time.*\n$/) });
    expect(stdout.match(/Created Product \d+/g)).toEqual(titles(await shop.all.getMany()));
  });

  it.skipIf(!existsSync('/dev/full'))('fails when its output cannot be written', async () => {
    const shop = await openShop();
    await shop.addProducts(1);

    expect(await shop.run(['list'], { shell: (line) => `${line} > /dev/full` })).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('no space left'),
    });
  });
});

describe('audit-trail diff', () => {
  it('shows values, keys of JSON, members and the changed part of a long text', async () => {
    const shop = await openShop();
    const text = (word) => `${'before '.repeat(20)}${word}${' after'.repeat(20)}`;
    await shop.manager.insert('Tag', [{ id: 1 }, { id: 2 }]);
    const details = { size: { width: 1, height: 2 }, gone: null };
    await shop.products.save({
      id: 1,
      name: text('red'),
      details,
      password: 'a',
      tags: [{ id: 1 }],
    });
    await shop.context.run({ actor: { id: '7', name: 'Ada' }, context: { why: 'typo' } }, () =>
      shop.products.save({
        id: 1,
        name: text('blue'),
        details: { size: { width: 3, height: 2 }, fresh: 'null' },
        password: 'b',
        tags: [{ id: 2 }],
      }),
    );
    const { id, transactionId, title } = await shop.all.getFirst();

    const { stdout } = await shop.run(['diff', 'product', '1', '--action', 'update']);

    expect(stdout.split('\n')).toEqual([
      `update  ${title}`,
      `What         Product “${text('blue').slice(0, 60)}…” (1)`,
      'Time         2031-03-04 10:36:07 +05:30',
      'Who          Ada (7)',
      `Entry        ${id}`,
      `Transaction  ${transactionId}`,
      'Context      {"why":"typo"}',
      '',
      '  name                - …e before before before before red after after after after after…',
      '                      + …e before before before before blue after after after after after…',
      '  details.size.width  - 1',
      '                      + 3',
      '  details.gone        - null',
      '  details.fresh       + "null"',
      '  password            - "****"',
      '                      + "****"',
      '  tags                - [1]',
      '                      + [2]',
      '',
    ]);
  });

  it('takes a composite key in any order', async () => {
    const shop = await openShop();
    await shop.manager.insert('OrderLine', [
      { orderId: 7, line: 1 },
      { orderId: 7, line: 2 },
    ]);

    const entries = await shop.json(['diff', 'orderline', '{ "orderId": 7, "line": 2 }']);

    expect(entries).toMatchObject([{ entityId: '{"line":2,"orderId":7}' }]);
  });
});

describe('recorded text', () => {
  it('reaches no output with its control characters', async () => {
    const shop = await openShop();
    const text = 'x\u001b]0;title\u0007\u009b2J\r\u202e\u007f';
    const scope = {
      actor: { id: text, name: `${text}\n` },
      tenantId: text,
      context: { [text]: text },
    };
    await shop.context.run(scope, async () => {
      await shop.products.insert({ id: 1, name: text, details: { [text]: 1 } });
      await shop.products.update(1, { name: `${text}!`, details: { [text]: text } });
      await shop.logger.log({ title: text, description: text, entity: { type: 'Product', id: 1 } });
    });
    await shop.dataSource.query('UPDATE audit_entry SET title = ?', [text]);
    const [create, update] = await shop.all.oldestFirst().getMany();

    for (const args of [
      ['list'],
      ['list', '--json'],
      ['diff', 'product', '1'],
      ['revert', update.id, '--dry-run'],
      ['revert', update.id, '--dry-run', '--json'],
      ['revert', create.id, '--dry-run'],
    ]) {
      const { stdout, stderr } = await shop.run(args);
      expect(stdout).toContain('x\\u001b]0;title\\u0007\\u009b2J');
      expect(stdout + stderr).not.toMatch(/[^\P{Cc}\n]|\u202e/u);
    }
  });
});
