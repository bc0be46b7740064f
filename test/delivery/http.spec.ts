import { createHmac } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { Agent } from 'node:http';
import { inspect } from 'node:util';
import { HttpTransport } from 'nestjs-audit-trail';
import { describe, expect, it } from 'vitest';
import { startChild } from '../support/children.js';
import { SQLITE } from '../support/databases.js';
import { Tag } from '../support/shop.js';
import { eventually, httpServer, idsOf, SECRET, sender } from './delivering.js';

async function posting(answer, options) {
  const server = await httpServer(answer);
  const transport = new HttpTransport({ url: `${server.url}/in?a=1`, ...options });
  const app = await sender(SQLITE, { transports: [transport] });
  return { server, app };
}

describe('HttpTransport', () => {
  it('posts the entries as JSON, with the HMAC of the very bytes and the given headers', async () => {
    const { server, app } = await posting(() => 204, { secret: SECRET, headers: { 'X-Key': 'k' } });
    await app.manager.insert(Tag, [{ name: 'Привет 🎉' }, { name: 'b' }]);
    await app.delivery.flush();

    const [{ method, url, headers, body }] = server.requests;
    expect([method, url, server.requests.length]).toEqual(['POST', '/in?a=1', 1]);
    expect(body.toString()).toBe(JSON.stringify({ entries: await app.newEntries() }));
    expect(headers).toMatchObject({
      'content-type': 'application/json',
      'x-key': 'k',
      'x-signature': createHmac('sha256', SECRET).update(body).digest('hex'),
    });
  });

  it.each([408, 429, 500, 502, 503, 401, 403, 404])(
    'keeps the entries after a %i',
    async (status) => {
      const { server, app } = await posting(() => [status, {}, 'not now']);
      const ids = await app.write(2);
      expect(await app.delivery.flush()).toEqual({ delivered: 0, pending: 2 });
      expect(await app.status()).toMatchObject({
        failed: 0,
        lastError: { message: `${server.url} answered ${status}: not now` },
      });

      server.answer = () => 200;
      await app.delivery.flush();
      expect(server.requests.map(({ entries }) => idsOf(entries()))).toEqual([ids, ids]);
    },
  );

  it.each([400, 409, 413, 422])('sets an entry aside that by itself gets a %i', async (status) => {
    const isBad = ({ body }) => body.includes('tag 1');
    const { server, app } = await posting((request) =>
      isBad(request) ? [status, {}, 'bad'] : 200,
    );
    const ids = await app.write(3);
    expect(await app.delivery.flush()).toEqual({ delivered: 2, pending: 0 });
    expect(await app.delivery.failures('http')).toMatchObject([
      { entryId: ids[1], reason: `${server.url} answered ${status}: bad` },
    ]);
  });

  it('splits a batch that is too large, and sends each entry once and in order', async () => {
    const taken = [];
    const { app } = await posting(({ entries }) =>
      entries().length > 2 ? 413 : (taken.push(...entries()), 200),
    );
    const ids = await app.write(9);
    await app.delivery.flush();
    expect(idsOf(taken)).toEqual(ids);
  });

  it.each([
    [{ 'retry-after': '600' }],
    [{ 'retry-after': 'Wed, 01 Jan 2020 00:10:00 GMT', date: 'Wed, 01 Jan 2020 00:00:00 GMT' }],
  ])('waits as long as %j asks', async (headers) => {
    const { app } = await posting(() => [429, headers]);
    await app.write(1);
    await app.delivery.flush();
    expect(((await app.status()).nextAttemptAt - app.clock.now()) / 600_000).toBeCloseTo(1, 1);
  });

  it.each([301, 302, 307, 308])('follows no %i redirect', async (status) => {
    const elsewhere = await httpServer();
    const { app } = await posting(() => [status, { location: elsewhere.url }]);
    await app.write(1);
    expect(await app.delivery.flush()).toEqual({ delivered: 0, pending: 1 });
    expect((await app.status()).lastError.message).toMatch(/redirects are not followed/);
    expect(elsewhere.requests).toEqual([]);
  });

  it('gives up on a server that is silent, hangs up or is gone, and keeps the entries', async () => {
    const { server, app } = await posting(() => undefined, { timeoutMs: 1000 });
    await app.write(1);
    const attempt = async () => {
      expect(await app.delivery.flush()).toEqual({ delivered: 0, pending: 1 });
      return (await app.status()).lastError.message;
    };
    expect(await attempt()).toBe('No answer in 1000 ms');
    await eventually(() => expect(server.requests[0].socket.destroyed).toBe(true));
    server.answer = ({ socket }) => void socket.destroy();
    expect(await attempt()).toMatch(/hang up|ECONNRESET/);
    await server.close();
    expect(await attempt()).toMatch(/ECONNREFUSED/);
  });

  it('shows no credentials in its errors, nor when it is printed', async () => {
    const server = await httpServer(() => 500);
    const url = `${server.url.replace('//', '//me:hunter2@')}/hunter2?key=hunter2`;
    const transport = new HttpTransport({ url, secret: 'hunter2', headers: { key: 'hunter2' } });
    const app = await sender(SQLITE, { transports: [transport] });
    await app.write(1);
    await app.delivery.flush();
    expect(server.requests[0].headers.authorization).toBe(`Basic ${btoa('me:hunter2')}`);
    expect(inspect([transport, await app.status(), app.log], { depth: 9 })).not.toContain(
      'hunter2',
    );
  });

  it('closes its connection at shutdown, but not those of an agent that it was given', async () => {
    const agent = new Agent({ keepAlive: true });
    const [own, lent] = [await posting(() => 200), await posting(() => 200, { agent })];
    for (const { app } of [lent, own]) {
      await app.write(1);
      await app.delivery.flush();
      await app.nest.close();
    }
    await eventually(() => expect(own.server.requests[0].socket.destroyed).toBe(true));
    expect(lent.server.requests[0].socket.destroyed).toBe(false);
  });

  it('lets a process end by itself that shuts down while a request hangs', async () => {
    const server = await httpServer(() => undefined);
    const { options, drop } = await SQLITE.create();
    const { child, ready, exited, output } = startChild(new URL('writer.js', import.meta.url), {
      database: { ...options, synchronize: true },
      http: { url: server.url, timeoutMs: 3_600_000 },
    });
    await ready;
    await eventually(() => expect(server.requests).toHaveLength(1));
    child.send('shut down');
    expect([await exited, output()]).toEqual([[0, null], '']);
    await drop();
  });

  it.each([
    [{}, /needs a "url"/],
    [{ url: 'ftp://me:hunter2@127.0.0.1' }, /needs a "url"/],
    [{ url: 'http://127.0.0.1', secret: '' }, /"secret" must be a text/],
    [{ url: 'http://127.0.0.1', timeoutMs: '5' }, /"timeoutMs" must be a whole number/],
    [{ url: 'http://127.0.0.1', headers: { key: 'hunter2\r\nx: y' } }, /"key" must be one line/],
    [{ url: 'http://127.0.0.1', headers: { key: undefined } }, /"key" must be one line/],
    [{ url: 'http://127.0.0.1', headers: 'hunter2' }, /"headers" must be an object/],
    [{ url: 'http://127.0.0.1', format: 'ndjson' }, /"format" must be/],
    [{ url: 'http://127.0.0.1', retries: 3 }, /has no option "retries"/],
  ])('refuses the options %j without showing a secret', (options, message) => {
    expect(() => new HttpTransport(options)).toThrow(message);
    expect(() => new HttpTransport(options)).not.toThrow('hunter2');
  });
});

describe('the formats in the manual', () => {
  /** Runs the example under a heading, with the server's address in place of the real one. */
  async function example(heading, answer) {
    const page = readFileSync(new URL('../../docs/transports.md', import.meta.url), 'utf8');
    const [, code] = /```js\n(.*?)```/s.exec(page.slice(page.indexOf(`### ${heading}`)));
    const server = await httpServer(answer);
    const run = new Function('HttpTransport', 'address', 'token', `return ${code}`);
    const app = await sender(SQLITE, { transports: [run(HttpTransport, server.url, 'T')] });
    await app.write(2);
    const lines = () => server.requests[0].body.toString().split('\n');
    return { server, app, lines, entries: JSON.parse(JSON.stringify(await app.newEntries())) };
  }

  it("write Elasticsearch's bulk format, and notice a failure inside a 200", async () => {
    const items = (...statuses) => {
      const list = statuses.map((status) => ({ create: { status, error: { reason: 'full' } } }));
      return [200, {}, JSON.stringify({ errors: true, items: list })];
    };
    const { server, app, lines, entries } = await example('Elasticsearch', () => items(201, 429));
    expect(await app.delivery.flush()).toEqual({ delivered: 0, pending: 2 });
    server.answer = () => items(409, 201);
    expect(await app.delivery.flush()).toEqual({ delivered: 2, pending: 0 });

    expect(server.requests[0].headers['content-type']).toBe('application/x-ndjson');
    expect(lines().map((line) => line && JSON.parse(line))).toEqual([
      ...entries.flatMap((entry) => [
        { create: { _id: entry.id } },
        {
          ...entry,
          '@timestamp': entry.occurredAt,
          changes: JSON.stringify(entry.changes),
          context: '{}',
        },
      ]),
      '',
    ]);
  });

  it("write Splunk's event format", async () => {
    const { server, app, lines, entries } = await example('Splunk', () => 200);
    await app.delivery.flush();
    expect(server.requests[0]).toMatchObject({
      url: '/services/collector/event',
      headers: { authorization: 'Splunk T' },
    });
    expect(lines().map((line) => JSON.parse(line))).toEqual(
      entries.map((event) => ({
        time: Date.parse(event.occurredAt) / 1000,
        sourcetype: '_json',
        event,
      })),
    );
  });
});
