import { describe, expect, it } from 'vitest';
import { httpServer } from '../delivery/delivering.js';
import { openShop } from './shop.js';

/** Three entries, and a binary whose application delivers to a server that gives these answers. */
async function shopWithSiem(answer) {
  const [shop, siem] = await Promise.all([openShop(), httpServer(answer)]);
  await shop.addProducts(3);
  const configured = { shop: { siem: siem.url } };
  return {
    shop,
    siem,
    run: (...args) => shop.run(args, configured),
    json: (...args) => shop.json(args, configured),
  };
}

const refusingSecond = ({ entries }) =>
  entries().some(({ entityId }) => entityId === '2') ? [422, {}, 'not \u001b[31mthat one'] : 200;

describe('audit-trail delivery', () => {
  it('shows the backlog without sending any of it, and flush sends it', async () => {
    const { shop, siem, run, json } = await shopWithSiem();
    shop.travel(2);

    expect((await run('delivery')).stdout).toMatch(/^siem +3 +2 d.* 0 +never$/m);
    expect(siem.requests).toEqual([]);
    expect(await run('delivery', 'flush')).toEqual({
      code: 0,
      stderr: '',
      stdout: 'Delivered 3 entries.\n',
    });
    expect(siem.requests.flatMap(({ entries }) => entries())).toHaveLength(3);
    expect(await json('delivery')).toMatchObject([{ name: 'siem', pending: 0, lagMs: 0 }]);
  });

  it('exits with 1 in an outage, and shows its cause', async () => {
    const { run } = await shopWithSiem(() => 503);

    expect(await run('delivery', 'flush')).toMatchObject({
      code: 1,
      stdout: 'Delivered 0 entries. 3 still pending.\n',
    });
    expect((await run('delivery')).stdout).toMatch(/siem failed at .*\n.*503/);
  });

  it('lists what is set aside with the reason as text, and retries it', async () => {
    const { shop, siem, run, json } = await shopWithSiem(refusingSecond);
    const { id } = await shop.all.entity('Product', 2).getFirst();

    expect((await run('delivery', 'flush')).code).toBe(1);
    const { stdout } = await run('delivery', 'failures', 'SIEM');
    expect(stdout).toMatch(new RegExp(`${id} .*422.*that one`));
    expect(stdout).not.toContain('\u001b');

    siem.answer = () => 200;
    expect(await json('delivery', 'retry', 'siem')).toEqual({ delivered: 1, failed: 0 });
  });

  it('dismisses only with consent, and in the name of who ran it', async () => {
    const { shop, run, json } = await shopWithSiem(refusingSecond);
    const dismiss = ['delivery', 'dismiss', 'siem'];
    await run('delivery', 'flush');

    expect((await run(...dismiss)).code).toBe(2);
    expect(await json(...dismiss, '--dry-run')).toEqual({ dismissed: 1, dryRun: true });
    expect(await json(...dismiss, '--force', '--operator', 'ada')).toEqual({
      dismissed: 1,
      dryRun: false,
    });
    expect((await shop.all.getFirst()).actor).toEqual({ id: 'ada', type: 'cli' });
  });

  it('says that a removed transport holds a purge back, until it is forgotten', async () => {
    const { shop, run } = await shopWithSiem();
    await run('delivery');
    shop.travel(1);
    const purge = ['purge', '--before', 'now', '--yes'];

    expect((await shop.run(['delivery'])).stdout).toContain('siem is not configured here');
    expect((await shop.run(purge)).stderr).toContain('leaves 3 entries that a transport');
    await shop.json(['delivery', 'forget', 'siem', '--yes']);
    expect(await shop.json(purge)).toMatchObject({ purged: 3 });
  });

  it.each([
    [['failures', 'splunk'], 'The known ones are siem'],
    [['flsuh'], 'The commands of delivery are status, flush'],
  ])('refuses %j as wrong usage', async (args, reason) => {
    const { run } = await shopWithSiem();

    expect(await run('delivery', ...args)).toEqual({
      code: 2,
      stdout: '',
      stderr: expect.stringContaining(reason),
    });
  });
});

describe('a command in deferred mode', () => {
  it('has stored its entries though the application then fails to shut down', async () => {
    const shop = await openShop();
    await shop.addProducts(1);
    const { id } = await shop.all.getFirst();

    await shop.json(['revert', id, '--yes'], {
      shop: { audit: { mode: 'deferred' }, habits: ['clumsy'] },
    });

    expect(await shop.all.getMany()).toMatchObject([{ action: 'delete' }, { action: 'create' }]);
  });
});
