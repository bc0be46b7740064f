import { once } from 'node:events';
import { setTimeout as pause } from 'node:timers/promises';
import pg from 'pg';
import { describe, expect, it, onTestFinished } from 'vitest';
import { isLong } from '../faults/form.js';
import { seeded, startChild } from '../support/children.js';
import { databasesNamed, SQLITE } from '../support/databases.js';
import { eventually, httpServer, idsOf, receiver, SECRET } from './delivering.js';

const KILLS = isLong ? 12 : 3;

describe.each(databasesNamed('PostgreSQL'))('delivery from $name', (database) => {
  it('loses and invents nothing, though writers are killed and the receiver fails at random', async () => {
    const { options, url, drop } = await database.create();
    onTestFinished(drop);
    const random = seeded(20_270_101);
    const central = await receiver(SQLITE);
    const arrivals = [];
    let onRequest = () => undefined;

    const server = await httpServer(async ({ body, headers, socket, entries }) => {
      onRequest();
      const luck = random();
      if (luck < 0.1) return 503;
      if (luck < 0.15) return 401;
      if (luck < 0.2) return void socket.destroy();
      await pause(random() * 20);
      await central.accept(body, headers['x-signature']);
      arrivals.push(...entries());
      // Stored, but the sender is not told so.
      return luck < 0.3 ? 500 : 200;
    });
    const start = async (synchronize = false) => {
      const writer = startChild(new URL('writer.js', import.meta.url), {
        database: { ...options, synchronize },
        http: { url: server.url, secret: SECRET },
        delivery: { batchSize: 20, leaseMs: 600, minBackoffMs: 5, maxBackoffMs: 50 },
      });
      await writer.ready;
      return writer;
    };

    const writers = [await start(true), ...(await Promise.all([start(), start()]))];
    for (let kill = 0; kill < KILLS; kill++) {
      await new Promise((resolve) => (onRequest = resolve));
      // Each third time all of them, so that the one in the middle of this request is among them.
      const victims = kill % 3 === 2 ? [0, 1, 2] : [Math.floor(random() * 3)];
      await Promise.all(victims.map((at) => writers[at].kill()));
      await Promise.all(victims.map(async (at) => (writers[at] = await start())));
    }
    await eventually(() => {
      const distinct = new Set(idsOf(arrivals)).size;
      expect(distinct).toBeGreaterThan(100);
      expect(arrivals.length).toBeGreaterThan(distinct);
    });
    await Promise.all(
      writers.map(({ child }) => (child.send('stop writing'), once(child, 'message'))),
    );

    const client = new pg.Client(url);
    await client.connect();
    const { rows: committed } = await client.query('SELECT id FROM audit_entry');
    const { rows: counters } = await client.query('SELECT id, value FROM counter');
    await client.end();
    expect(committed.length).toBeGreaterThan(100);
    await eventually(async () =>
      expect(idsOf(await central.entries()).sort()).toEqual(idsOf(committed).sort()),
    );

    expect(arrivals.length).toBeGreaterThan(committed.length);
    for (const { id, value } of counters) {
      const history = await central.reader.query().entity('Counter', id).oldestFirst().getMany();
      expect(history.map(({ changes }) => changes.value.new)).toEqual([...Array(value + 1).keys()]);
    }
    await central.integrity.seal();
    expect(await central.integrity.verify()).toMatchObject({ ok: true, checked: committed.length });
  }, 240_000);
});
