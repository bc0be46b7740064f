import { EventBus } from '@nestjs/cqrs';
import { AuditDeliveryFailed } from 'nestjs-audit-trail';
import { InMemoryTransport } from 'nestjs-audit-trail/testing';
import { describe, expect, it } from 'vitest';
import { signing } from '../integrity/signed-log.js';
import { databases, SQLITE } from '../support/databases.js';
import { cqrsModule } from '../support/nest-features.js';
import { eventually, idsOf, PickyTransport, sender, senders } from './delivering.js';

describe.each(databases)('an entry that is refused for good, on $name', (database) => {
  async function refusing(audit) {
    const transport = new PickyTransport();
    const imports = [cqrsModule()];
    const app = await sender(database, { transports: [transport], ...audit }, { imports });
    const events = [];
    app.nest.get(EventBus).subscribe((event) => {
      if (event instanceof AuditDeliveryFailed) events.push(event);
    });
    const ids = await app.write(7);
    transport.refused = [ids[2], ids[5]];
    await app.delivery.flush();
    return { app, transport, ids, events };
  }

  it('is set aside with its reason and an event, while the rest go on in order', async () => {
    const { app, transport, ids, events } = await refusing();
    const reason = 'not to my taste';

    expect(idsOf(transport.entries)).toEqual([0, 1, 3, 4, 6].map((at) => ids[at]));
    expect(events).toEqual(
      transport.refused.map((id) => new AuditDeliveryFailed('memory', id, reason)),
    );
    expect(await app.delivery.failures('memory')).toEqual(
      transport.refused.map((entryId) => ({ entryId, reason, failedAt: app.clock.now() })),
    );
    expect(await app.status()).toMatchObject({ pending: 0, failed: 2 });
    expect(await app.delivery.flush()).toEqual({ delivered: 0, pending: 0 });
  });

  it('can be retried, and stays set aside until it is taken', async () => {
    const { app, transport, ids } = await refusing();
    transport.clear();
    transport.refused = [ids[5]];
    transport.error = new Error('down');
    expect(await app.delivery.retryFailed('memory')).toEqual({ delivered: 0, failed: 2 });

    transport.error = undefined;
    expect(await app.delivery.retryFailed('memory')).toEqual({ delivered: 1, failed: 1 });
    transport.refused = [];
    expect(await app.delivery.retryFailed('memory')).toEqual({ delivered: 1, failed: 0 });
    expect(idsOf(transport.entries)).toEqual([ids[2], ids[5]]);
  });

  it('outlasts a purge, still sealed, until it is dismissed, which is logged', async () => {
    const { app, ids } = await refusing({ integrity: signing });
    const before = app.clock.now();
    const tags = async () =>
      idsOf(await app.reader.query().action('create').oldestFirst().getMany());

    expect(await app.retention.purge({ before, dryRun: true })).toEqual({ purged: 5 });
    expect(await app.retention.purge({ before })).toEqual({ purged: 5 });
    expect(await tags()).toEqual([ids[2], ids[5]]);
    expect(await app.integrity.verify()).toMatchObject({ ok: true, checked: 3, unsealed: 1 });

    expect(await app.delivery.dismissFailed('memory')).toEqual({ dismissed: 2 });
    expect((await app.reader.query().getFirst()).context).toEqual({
      transport: 'memory',
      entries: 2,
    });
    expect(await app.retention.purge({ before })).toEqual({ purged: 2 });
    expect(await app.problems()).toEqual([]);
  });
});

describe.each(databases)('a purge on $name', (database) => {
  it('leaves what any transport has yet to get, even by force and from another application', async () => {
    const boot = await senders(database);
    const [quick, slow] = [new InMemoryTransport('quick'), new InMemoryTransport('slow')];
    const app = await boot({ transports: [quick, slow] });
    await app.write(2);
    await app.delivery.flush();
    slow.error = new Error('down');
    const awaited = await app.write(2);
    await app.delivery.flush();

    const upkeep = await boot({});
    const purge = () => upkeep.retention.purge({ before: new Date('2100-01-01'), force: true });
    expect(await purge()).toEqual({ purged: 2 });
    expect(await purge()).toEqual({ purged: 0 });
    slow.error = undefined;
    await app.delivery.flush();
    expect(idsOf(slow.entries)).toEqual(expect.arrayContaining(awaited));
    expect(await purge()).toEqual({ purged: 3 });
  });

  it('with retentionDays: 0 leaves the log as an outbox, also at the boot of a new transport', async () => {
    const boot = await senders(database);
    const first = await boot({});
    const ids = await first.write(3);
    const audit = { retentionDays: 0, clock: first.clock };

    const transport = new InMemoryTransport();
    const second = await boot({ ...audit, transports: [transport] });
    expect(await second.retention.purge({ before: first.clock.now() })).toEqual({ purged: 0 });
    await second.delivery.flush();
    expect(idsOf(transport.entries)).toEqual(ids);

    const third = await boot({ ...audit, transports: [new InMemoryTransport()] });
    await eventually(async () =>
      expect(await third.reader.query().action('create').count()).toBe(0),
    );
  });

  it('waits for a transport that was removed, until that is forgotten', async () => {
    const boot = await senders(database);
    await (await boot({ transports: [new InMemoryTransport('old')] })).write(2);
    const app = await boot({});
    const purge = () => app.retention.purge({ before: new Date('2100-01-01') });

    expect(await purge()).toEqual({ purged: 0 });
    expect(await app.status()).toMatchObject({ name: 'old', configured: false, pending: 2 });
    await app.delivery.forget('old');
    expect(await app.delivery.status()).toEqual([]);
    expect((await app.reader.query().getFirst()).context).toEqual({ transport: 'old' });
    expect(await purge()).toEqual({ purged: 3 });
  });
});

describe('an entry that has been tampered with', () => {
  it.each([
    ['edited', "title = 'innocent'"],
    ['stripped of its signature', 'signature = NULL, key_id = NULL'],
  ])('is sent only by force when it was %s', async (_, assignments) => {
    const transport = new InMemoryTransport();
    const app = await sender(SQLITE, { transports: [transport], integrity: signing });
    const ids = await app.write(3);
    await app.sql(`UPDATE audit_entry SET ${assignments} WHERE seq = 2`);

    await app.delivery.flush();
    expect(await app.delivery.retryFailed('memory')).toEqual({ delivered: 0, failed: 1 });
    expect((await app.delivery.failures('memory'))[0].reason).toMatch(/fails its signature check/);
    await app.delivery.retryFailed('memory', { force: true });
    expect(idsOf(transport.entries)).toEqual([ids[0], ids[2], ids[1]]);
  });

  it('is told from one that is from before signing, sealed or not', async () => {
    const boot = await senders(SQLITE);
    const ids = await (await boot({})).write(2);
    for (const name of ['before sealing', 'after sealing']) {
      const transport = new InMemoryTransport(name.replace(' ', '-'));
      const app = await boot({ transports: [transport], integrity: signing });
      await app.delivery.flush();
      expect(idsOf(transport.entries), name).toEqual(ids);
      await app.integrity.seal();
    }
  });

  it('does not hold up the rest when it cannot even be read', async () => {
    const transport = new InMemoryTransport();
    const app = await sender(SQLITE, { transports: [transport] });
    const ids = await app.write(2);
    await app.sql("UPDATE audit_entry SET changes = '{oops' WHERE seq = 1");
    await app.delivery.flush();
    expect(idsOf(transport.entries)).toEqual([ids[1]]);
    expect((await app.delivery.failures('memory'))[0].reason).toBe('The entry holds damaged JSON.');
  });
});

describe('AuditDelivery', () => {
  it.each(['failures', 'retryFailed', 'dismissFailed', 'forget'])(
    'lists the known transports when %s() is given another name',
    async (method) => {
      const app = await sender(SQLITE, { transports: [new InMemoryTransport()] });
      await expect(app.delivery[method]('siem')).rejects.toThrow(
        `AuditDelivery.${method}() knows no transport 'siem'. There are: memory.`,
      );
    },
  );
});
