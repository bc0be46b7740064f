import { beforeAll, describe, expect, it } from 'vitest';
import { useApplication } from '../support/application.js';
import { databases } from '../support/databases.js';

describe.each(databases)('tenants in a query on $name', (database) => {
  const app = useApplication(database, {});
  const within = (tenantId, work) => app.context.run({ tenantId }, work);
  const tenantsOf = (entries) => entries.map(({ tenantId }) => tenantId);
  let entries;

  beforeAll(async () => {
    for (const tenant of ['north', 'south', null, 'north', 'south']) {
      await within(tenant, () => app.logger.log({ title: 'Seen' }));
    }
    entries = await app.newEntries();
  });

  it('are those of the moment at which a query runs', async () => {
    const query = within('north', () => app.reader.query());
    expect(tenantsOf(await within('south', () => query.getMany()))).toEqual(['south', 'south']);
    expect(await within('north', () => query.count())).toBe(2);
    expect(await within('west', () => query.exists())).toBe(false);
  });

  it('are all hidden from a reader that has none', async () => {
    expect(tenantsOf(await app.reader.query().getMany())).toEqual([null]);
  });

  it('are all shown by allTenants(), in that query only', async () => {
    await within('north', async () => {
      expect(await app.reader.query().allTenants().count()).toBe(5);
      expect(await app.reader.query().count()).toBe(2);
    });
  });

  it("cannot get at each other's entries by id or by transaction", async () => {
    const [{ id, transactionId }] = entries;
    expect(await within('north', () => app.reader.get(id))).toEqual(entries[0]);
    for (const tenant of ['south', null]) {
      expect(await within(tenant, () => app.reader.get(id))).toBeNull();
      expect(await within(tenant, () => app.reader.byTransaction(transactionId).count())).toBe(0);
    }
  });

  it("get their own entries from another's cursor", async () => {
    const query = app.reader.query().limit(1);
    const { nextCursor: cursor } = await within('north', () => query.getPage());
    const page = await within('south', () => query.getPage({ cursor }));
    expect(page.entries).toEqual([entries[1]]);
  });

  it('stay with a stream that another reads', async () => {
    const stream = within('north', () => app.reader.query().stream());
    expect((await within('south', () => stream.next())).value).toEqual(entries[3]);
    expect((await stream.next()).value).toEqual(entries[0]);
  });
});
