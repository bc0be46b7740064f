import { Logger } from '@nestjs/common';
import { afterAll, beforeAll, describe, expect, it, vi } from 'vitest';
import { databases } from '../support/databases.js';
import { useDemo } from './demo.js';

describe.each(databases)('price notifications on $name', (database) => {
  let log;
  beforeAll(() => void (log = vi.spyOn(Logger.prototype, 'log')));
  afterAll(() => log.mockRestore());
  const demo = useDemo(database, { SAMPLE_DATA: 'on' });
  function takeNotifications() {
    const { calls, contexts } = log.mock;
    const own = calls.filter((_, n) => contexts[n].context === 'Notification');
    log.mockClear();
    return own.flat();
  }

  it("says nothing of the sample history's price changes", () => {
    expect(takeNotifications()).toEqual([]);
  });

  it('tells who changed which price, also on behalf of a host and by a revert', async () => {
    const { id } = await demo.createPriced({ EUR: '100' }, { nightlyPrice: '80' });
    const [rate] = (await demo.host.get(`/listings/${id}/rates`)).body.items;
    const [entry] = await demo.entriesOf(() =>
      demo.host.patch(`/listings/${id}`, { nightlyPrice: '85', title: 'Attic' }),
    );
    await demo.admin
      .as('host')
      .patch(`/listings/${id}/rates/${rate.id}`, { prices: { EUR: '90', GBP: '77' } })
      .expect(200);
    await demo.reverter.revert(entry.id);

    expect(takeNotifications()).toEqual([
      `host changed Listing ${id}: nightlyPrice from "80.00" to "85.00"`,
      `admin as host changed Rate ${rate.id}: prices.EUR from "100.00" to "90.00", prices.GBP from null to "77.00"`,
      `Somebody changed Listing ${id}: nightlyPrice from "85.00" to "80.00"`,
    ]);
  });

  it('says nothing of other changes, or of a price that stays', async () => {
    const { id } = await demo.createPriced({ EUR: '100' }, { nightlyPrice: '80' });
    await demo.host.patch(`/listings/${id}`, { nightlyPrice: '80.00', title: 'Attic' }).expect(200);
    await demo.host.delete(`/listings/${id}`).expect(204);
    expect(takeNotifications()).toEqual([]);
  });
});
