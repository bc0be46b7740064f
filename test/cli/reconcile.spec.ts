import { describe, expect, it } from 'vitest';
import { hasTerminal } from './binary.js';
import { openShop, SIGNED } from './shop.js';

describe('audit-trail reconcile', () => {
  it('exits with 0 if the tables agree, and says what it could not check', async () => {
    const shop = await openShop();
    await shop.products.insert({ id: 1, password: 'secret' });

    expect(await shop.run(['reconcile'])).toEqual({
      code: 0,
      stderr: '',
      stdout: [
        'Not checked  Rows  Why     Fields',
        'Product      1     masked  password',
        '',
        'No difference was found.',
        'Checked   1 row\n',
      ].join('\n'),
    });
  });

  it('exits with 1 on a difference, also when it records that', async () => {
    const shop = await openShop({ audit: SIGNED });
    await shop.addProducts(2);
    await shop.manager.query('UPDATE product SET stock = 5, id = id * id');
    await shop.manager.query('INSERT INTO tag VALUES (1)');

    const text = await shop.run(['reconcile', '--entity', 'product']);
    expect([text.code, text.stdout.split('\n')]).toEqual([
      1,
      [
        'Difference  Entity   Id  Fields',
        'deleted     Product  2',
        'changed     Product  1   stock',
        'unrecorded  Product  4',
        '',
        'The tables differ from the log: 1 changed, 1 deleted, 1 unrecorded.',
        'Checked   2 rows',
        '',
      ],
    ]);

    const { code, stdout } = await shop.run([
      'reconcile',
      '--record',
      '--json',
      '--operator',
      'ops',
    ]);
    expect([code, JSON.parse(stdout)]).toMatchObject([1, { ok: false, checked: 3, recorded: 4 }]);
    expect(await shop.all.getFirst()).toMatchObject({
      source: 'reconciliation',
      context: { reconciledBy: 'ops' },
    });
    expect(await shop.json(['reconcile'])).toMatchObject({ ok: true, differences: [] });
    expect(await shop.json(['verify'])).toMatchObject({ ok: true, checked: 6 });
  });

  it('exits with 2 for an entity or a schema that it does not have', async () => {
    const shop = await openShop();

    for (const [flag, message] of [
      ['--entity', 'Product'],
      ['--schema', "'nothing' has none"],
    ]) {
      const result = await shop.run(['reconcile', flag, 'nothing']);
      expect(result).toMatchObject({
        code: 2,
        stdout: '',
        stderr: expect.stringContaining(message),
      });
    }
  });

  it.runIf(hasTerminal)('counts the rows on a terminal, and lists only the first', async () => {
    const shop = await openShop();
    await shop.context.withoutAuditing(() => shop.addProducts(1500));

    const { stdout } = await shop.run(['reconcile', '--record'], { columns: 80 });
    expect(stdout).toMatch(/Reconciling 1,\d{3} rows/);
    expect(stdout).toMatch(/Listed.*the first 1,000\n.*Recorded.*1,500 entries/);
  });
});
