import { Injectable } from '@nestjs/common';
import { AuditIntegrity, AuditReader, EntityListener, Rollups } from 'nestjs-audit-trail';
import { describe, expect, it, onTestFinished } from 'vitest';
import { Booking } from '../../apps/demo/src/bookings/booking.entity.js';
import { Tag } from '../../apps/demo/src/tags/tag.entity.js';
import { databases } from '../support/databases.js';
import { ADMIN, bootDemo, HOST, NOW, useDemo } from './demo.js';

const SAMPLE = { SAMPLE_DATA: 'on', HOLD_MINUTES: '1' };

describe.each(databases)('the sample history on $name', (database) => {
  const demo = useDemo(database, SAMPLE);
  const distinct = (entries, pick) => [...new Set(entries.map(pick).filter(Boolean))].sort();

  it('runs in order from four weeks ago until now', async () => {
    const times = (await demo.entries()).map(({ occurredAt }) => occurredAt).reverse();
    expect(times).toEqual(times.toSorted());
    expect([times[0], times.at(-1)]).toEqual([
      '2031-02-04T02:06:07.089Z',
      '2031-03-04T05:02:07.089Z',
    ]);
    expect(distinct(times, (time) => time.slice(0, 10)).length).toBeGreaterThan(20);
  });

  it('has every entity, several people and every kind of entry that the demo writes', async () => {
    const entries = await demo.entries();
    expect(distinct(entries, (entry) => entry.entityType).join()).toBe(
      'Booking,Guest,HouseRule,Listing,Note,Payment,Rate,Tag,User',
    );
    expect(distinct(entries, (entry) => entry.action).join()).toBe(
      'access,create,delete,log,update',
    );
    expect(distinct(entries, (entry) => entry.actor.name).join()).toBe(
      'admin,guest,gus,hazel,host,sam,seed',
    );
    expect(distinct(entries, (entry) => entry.level)).toEqual(['info', 'warning']);
    expect(entries).toContainEqual(
      expect.objectContaining({
        actor: HOST,
        impersonator: ADMIN,
        changes: { 'prices.EUR': { old: '1750.00', new: '175.00' } },
      }),
    );
    expect(entries.map(({ title }) => title)).toContain(
      'Updated Listing 1: description, amenities, tags',
    );
    expect(JSON.stringify(entries)).not.toMatch(/SAMPLE00/);
  });

  it('is sealed, verifies, and has totals that match its rows', async () => {
    const integrity = demo.nest.get(AuditIntegrity);
    const checked = (await demo.entries()).length;
    expect(await integrity.verify()).toMatchObject({ ok: true, checked, unsealed: 0, unsigned: 0 });
    for (const entity of [Tag, Booking])
      expect(await demo.nest.get(Rollups).recompute(entity)).toBe(0);
  });

  it('leaves the clock in the present, and listings that can be booked', async () => {
    const stay = { listingId: 1, from: '2031-03-20', to: '2031-03-22', guests: 2 };
    const { body } = await demo.guest.post('/bookings', stay).expect(201);
    expect(body).toMatchObject({ number: 'BK-2031-0005', total: '220.00', createdAt: NOW });
  });
});

describe.each(databases)('an interrupted seed on $name', (database) => {
  @Injectable()
  @EntityListener({ entity: Booking })
  class Crash {
    afterUpdate({ entity }) {
      if (entity.status === 'cancelled') throw new Error('Interrupted');
    }
  }

  async function newDatabase() {
    const { url, drop } = await database.create();
    onTestFinished(drop);
    return { ...SAMPLE, DATABASE_URL: url };
  }

  async function historyAfterBoot(env, options?) {
    const { nest } = await bootDemo(env, options);
    try {
      const entries = await nest.get(AuditReader).query().getMany();
      return entries
        .map(({ occurredAt, action, entityType, actor }) =>
          [occurredAt.toISOString(), action, entityType, actor.name].join(),
        )
        .sort();
    } finally {
      await nest.close();
    }
  }

  it('goes on at the next start, to the same history, and then stays as it is', async () => {
    const whole = await historyAfterBoot(await newDatabase());
    const env = await newDatabase();
    await expect(bootDemo(env, { providers: [Crash] })).rejects.toThrow('Interrupted');
    expect(await historyAfterBoot(env, { now: '2031-09-09' })).toEqual(whole);
    expect(await historyAfterBoot(env)).toEqual(whole);
  });

  it('adds no sample to a database that was started without', async () => {
    const env = await newDatabase();
    const users = await historyAfterBoot({ ...env, SAMPLE_DATA: 'off' });
    expect(users).toEqual(Array(3).fill(`${NOW},create,User,seed`));
    expect(await historyAfterBoot(env)).toEqual(users);
  });
});
