import { beforeEach, describe, expect, it } from 'vitest';
import { bootForTest, useApplication } from '../support/application.js';
import { SQLITE } from '../support/databases.js';
import { from, newSku, Product } from '../support/shop.js';
import { as, platforms, serving, urlOf } from './server.js';

describe.each(platforms)('a revert over $name', (platform) => {
  const app = useApplication(SQLITE, serving(platform));
  const post = (path, body?) => as(app, 'ada').post(`/audit/${path}`, body);
  const revert = (body?) => post(`entries/${entry.id}/revert`, body);
  const stock = async () => (await app.manager.findOneBy(Product, { id })).stock;
  let id, entry;

  beforeEach(async () => {
    ({ id } = await app.manager.save(Product, { sku: newSku(), stock: 1 }));
    await app.manager.update(Product, id, { stock: 2 });
    entry = (await app.newEntries()).at(-1);
  });

  it("undoes an entry in the caller's name, with the context", async () => {
    const { body } = await revert({ context: { reason: 'A typo' } }).expect(200);
    expect(body).toEqual({
      applied: true,
      changes: [
        {
          action: 'update',
          entityType: 'Product',
          entityId: `${id}`,
          changes: { stock: from(2, 1) },
        },
      ],
      skipped: [],
    });
    expect(await stock()).toBe(1);
    expect(await app.newEntries()).toMatchObject([
      { actor: { id: 'ada' }, context: { reason: 'A typo', revertedEntryId: entry.id } },
    ]);
  });

  it('undoes a transaction', async () => {
    await app.manager.transaction(async (manager) => {
      await manager.update(Product, id, { stock: 3 });
      await manager.insert(Product, { sku: 'extra' });
    });
    const [{ transactionId }] = await app.newEntries();
    await post(`transactions/${transactionId}/revert`, {}).expect(200);
    expect(await stock()).toBe(2);
    expect(await app.manager.existsBy(Product, { sku: 'extra' })).toBe(false);
  });

  it('changes nothing in a dry run', async () => {
    const { body } = await revert({ dryRun: true }).expect(200);
    expect(body).toMatchObject({ applied: false, changes: [{ changes: { stock: from(2, 1) } }] });
    expect(await stock()).toBe(2);
  });

  it('answers 409 with the fields that have changed since, unless forced', async () => {
    await app.manager.update(Product, id, { stock: 3 });
    expect((await revert({}).expect(409)).body).toMatchObject({
      fields: ['stock'],
      conflicts: [{ entityId: `${id}`, field: 'stock', expected: 2, actual: 3 }],
    });
    expect(await stock()).toBe(3);
    await revert({ force: true }).expect(200);
    expect(await stock()).toBe(1);
  });

  it('answers 422 to what cannot be reverted, and 404 to an unknown id', async () => {
    await app.logger.log({ title: 'Seen' });
    [entry] = await app.newEntries();
    expect((await revert({}).expect(422)).body.reason).toBe('not_revertible');
    await post('entries/nonsense/revert', {}).expect(404);
    await post('transactions/nonsense/revert', {}).expect(404);
  });

  it.each([
    [{ dryRun: 'true' }, 'dryRun'],
    [{ dryRun: null }, 'dryRun'],
    [{ dryrun: true }, 'dryrun'],
    [{ force: 1 }, 'force'],
    [{ context: ['why'] }, 'context'],
    [{ context: JSON.parse(`${'{"a":'.repeat(17)}1${'}'.repeat(17)}`) }, 'context'],
    [{ manager: {} }, 'manager'],
  ])('answers 400 to the body %j', async (body, parameter) => {
    expect((await revert(body).expect(400)).body.parameter).toBe(parameter);
    expect(await stock()).toBe(2);
  });

  it('answers 400 to a list for a body, and to options in the query', async () => {
    await revert([]).expect(400);
    await post(`entries/${entry.id}/revert?dryRun=true`, {}).expect(400);
    expect(await stock()).toBe(2);
  });

  it.each([
    { 'Sec-Fetch-Site': 'cross-site' },
    { 'Sec-Fetch-Site': 'same-site' },
    { Origin: 'http://other.example' },
    { Origin: 'http://127.0.0.1:1' },
    { Origin: 'null' },
    { Origin: 'http://other.example', 'X-Forwarded-Host': 'other.example' },
  ])('is refused with the headers %j', async (headers) => {
    await revert({})
      .set(headers)
      .expect(403, /another origin/);
    await post(`transactions/${entry.transactionId}/revert`, {}).set(headers).expect(403);
    expect(await stock()).toBe(2);
  });

  it.each(['text/plain', 'application/x-www-form-urlencoded', 'text/plain; a=application/json'])(
    'is refused with the type %s, which a form can send',
    async (type) => {
      await revert('{}').type(type).expect(415);
      expect(await stock()).toBe(2);
    },
  );

  it('is refused without a body', async () => {
    await revert().expect(415, /application\/json/);
  });

  it('is accepted from its own origin, also behind a proxy that changes the host', async () => {
    await revert({ dryRun: true })
      .set({ Origin: urlOf(app) })
      .expect(200);
    await revert({ dryRun: true })
      .set({ Origin: 'https://public.example', 'Sec-Fetch-Site': 'same-origin' })
      .expect(200);
  });

  it('is accepted from the host and port that a trusted proxy names', async () => {
    const prepare = (nest) => platform.name === 'Express' && nest.set('trust proxy', true);
    const setup = serving(platform, { adapter: { trustProxy: true }, prepare });
    const other = await bootForTest(SQLITE, setup);
    await other.manager.insert(Product, { sku: 'proxied' });
    const [{ id }] = await other.newEntries();
    const from = (Origin) =>
      as(other, 'ada')
        .post(`/audit/entries/${id}/revert`, { dryRun: true })
        .set({ Origin, 'X-Forwarded-Host': 'public.example:8080' });
    await from('http://public.example:8080').expect(200);
    await from('http://public.example').expect(403);
  });

  it('has no route without revertGuards', async () => {
    const other = await bootForTest(
      SQLITE,
      serving(platform, { http: { revertGuards: undefined } }),
    );
    const ada = as(other, 'ada');
    await ada.post(`/audit/entries/${entry.id}/revert`, {}).expect(404, /Cannot POST/);
    await ada.post(`/audit/transactions/${entry.id}/revert`, {}).expect(404, /Cannot POST/);
    expect((await ada.get('/audit/capabilities')).body.revert).toBe(false);
  });
});

it('does not take a dry run for a revert where the application parses no bodies', async () => {
  const app = await bootForTest(SQLITE, serving(platforms[0], { nest: { bodyParser: false } }));
  await app.manager.insert(Product, { sku: 'kept' });
  const [{ id }] = await app.newEntries();
  await as(app, 'ada').post(`/audit/entries/${id}/revert`, { dryRun: true }).expect(400, /parse/);
  expect(await app.manager.count(Product)).toBe(1);
});
