import { userInfo } from 'node:os';
import { describe, expect, it } from 'vitest';
import { openShop, SIGNED } from './shop.js';

const OPERATOR = { id: userInfo().username, type: 'cli' };

async function signedShop(products) {
  const shop = await openShop({ audit: SIGNED });
  await shop.addProducts(products);
  const tamper = () =>
    shop.dataSource.query("UPDATE audit_entry SET actor_id = 'x' WHERE entity_id = '1'");
  return { ...shop, tamper };
}

describe('audit-trail seal and verify', () => {
  it('seal what is unsealed, and report a sound log with its head', async () => {
    const shop = await signedShop(3);

    expect((await shop.run(['verify'])).stdout).toContain('Unsealed  3');
    expect(await shop.run(['seal'])).toEqual({
      code: 0,
      stderr: '',
      stdout: 'Sealed 3 entries.\n',
    });
    const { head } = await shop.integrity.verify();
    expect(await shop.run(['verify', '--expect-head', head])).toEqual({
      code: 0,
      stderr: '',
      stdout: `The log verifies.\nChecked   3 entries\nHead      ${head}\n`,
    });
  });

  it('exit with 1 on tampering, also with --json and when nobody reads the output', async () => {
    const shop = await signedShop(3);
    await shop.integrity.seal();
    await shop.tamper();
    const { id } = await shop.all.oldestFirst().getFirst();

    const words = await shop.run(['verify']);
    const json = await shop.run(['verify', '--json']);
    const unread = await shop.run(['verify'], { shell: (line) => `${line} | true` });

    expect([words.code, json.code, unread.code]).toEqual([1, 1, 1]);
    expect(words.stdout).toContain(`edited  entry ${id}`);
    expect(words.stdout).toContain('does not verify: 1 problem.');
    expect(JSON.parse(json.stdout)).toEqual(await shop.integrity.verify());
  });

  it('notice by --expect-head that the end of the chain was cut off', async () => {
    const shop = await signedShop(1);
    await shop.integrity.seal();
    const { head } = await shop.json(['verify']);
    await shop.dataSource.query(`DELETE FROM audit_seal WHERE number = ${parseInt(head)}`);

    expect(await shop.run(['verify', '--expect-head', head])).toMatchObject({
      code: 1,
      stdout: expect.stringContaining('head_mismatch'),
    });
  });

  it.each([
    ['verify', 'Verifying needs keys'],
    ['seal', 'Sealing needs keys'],
  ])('fail at %s without keys', async (command, reason) => {
    expect(await (await openShop()).run([command])).toEqual({
      code: 1,
      stdout: '',
      stderr: expect.stringContaining(reason),
    });
  });
});

describe('audit-trail purge', () => {
  it('counts in a dry run, and then deletes the old entries in the name of who ran it', async () => {
    const shop = await signedShop(3);
    shop.travel(40);
    await shop.addProducts(1, 4);
    const purge = ['purge', '--before', '30 days ago'];

    expect((await shop.run([...purge, '--dry-run'])).stdout).toBe(
      'Dry run: 3 entries from before 2031-03-14 10:36:07 +05:30 would be purged.\n',
    );
    expect(await shop.all.count()).toBe(4);
    expect(await shop.json([...purge, '--force'])).toEqual({
      purged: 3,
      before: '2031-03-14T05:06:07.089Z',
      dryRun: false,
    });
    expect(await shop.all.getMany()).toMatchObject([
      { action: 'log', actor: OPERATOR, context: { forced: false } },
      { entityId: '4' },
    ]);
  });

  it('destroys no evidence with --force, but only with --skip-verification', async () => {
    const shop = await signedShop(3);
    await shop.tamper();
    shop.travel(1);
    const purge = ['purge', '--before', 'now', '--force'];

    const refused = await shop.run(purge);
    expect(refused.code).toBe(1);
    expect(refused.stderr).toMatch(/destroy evidence.*"audit-trail verify".*--skip-verification/);
    expect(await shop.all.count()).toBe(3);

    expect(await shop.json([...purge, '--skip-verification'])).toMatchObject({ purged: 3 });
    expect(await shop.all.getMany()).toMatchObject([{ context: { forced: true } }]);
  });

  it('warns of a date in the future', async () => {
    const shop = await openShop();

    expect((await shop.run(['purge', '--before', '2072', '--dry-run'])).stderr).toContain('future');
  });

  it('stops at Ctrl-C though the application ignores it, and can be finished later', async () => {
    const shop = await signedShop(5000);
    shop.travel(1);
    const purge = ['purge', '--before', 'now', '--yes'];

    const interrupted = await shop.run(purge, {
      shop: { habits: ['deaf'], interruptAt: { pattern: 'DELETE FROM .?audit_entry', nth: 1 } },
    });
    const left = await shop.all.action('create').count();

    expect(interrupted).toEqual({
      code: 'SIGINT',
      stdout: '',
      stderr: 'Interrupted. Run the same purge again to finish it.\n',
    });
    expect(left).toBeGreaterThan(0);
    expect(left).toBeLessThan(5000);
    expect((await shop.integrity.verify()).ok).toBe(true);
    expect(await shop.json(purge)).toMatchObject({ purged: left });
  });
});

describe('audit-trail erase', () => {
  it("counts in a dry run, and then erases an entity's values in the name of who ran it", async () => {
    const shop = await signedShop(2);
    await shop.products.update([1, 2], { name: 'Ada' });
    const erase = ['erase', '--entity', 'product', '--id', '1'];
    const recorded = async (id) => JSON.stringify(await shop.all.entity('Product', id).getMany());

    expect(await shop.json([...erase, '--dry-run'])).toEqual({ erased: 2, dryRun: true });
    expect(await recorded(1)).toContain('Ada');
    expect((await shop.run([...erase, '--force'])).stdout).toBe(
      'Erased the personal values in 2 entries of Product 1.\n',
    );
    expect(await recorded(1)).not.toContain('Ada');
    expect(await recorded(2)).toContain('Ada');
    expect((await shop.all.getFirst()).actor).toEqual(OPERATOR);
  });

  it("erases an actor's details, and does not take that actor for the operator", async () => {
    const shop = await openShop();
    await shop.context.run({ actor: { id: '7', name: 'Ada' } }, () => shop.addProducts(1));

    expect(await shop.json(['erase', '--actor', '7', '--yes'])).toMatchObject({ erased: 1 });
    expect((await shop.all.getMany()).map(({ actor }) => actor)).toEqual([OPERATOR, { id: '7' }]);
  });
});
