import { once } from 'node:events';
import { get } from 'node:http';
import { connect } from 'node:net';
import { finished } from 'node:stream/promises';
import { text } from 'node:stream/consumers';
import { parse } from 'csv-parse/sync';
import { AuditExporter } from 'nestjs-audit-trail';
import { afterEach, beforeAll, describe, expect, it, vi } from 'vitest';
import { useApplication } from '../support/application.js';
import { SQLITE } from '../support/databases.js';
import { Product, Tag } from '../support/shop.js';
import { as, asJson, platforms, serving, urlOf } from './server.js';

/** Far more than the sockets between two processes can hold. */
const BULK = { count: 2000, name: 'x'.repeat(20_000) };
const BULK_PATH = '/audit/export?format=ndjson&entityType=Tag';

describe.each(platforms)('an export over $name', (platform) => {
  const app = useApplication(SQLITE, serving(platform));
  const download = (query) => as(app, 'reader').get(`/audit/export?${query}`).buffer();
  const latest = () => app.reader.query().getFirst();
  let products;

  beforeAll(async () => {
    await app.manager.insert(Product, [{ sku: 'Ünï "1"' }, { sku: '北京' }]);
    products = asJson(await app.newEntries()).reverse();
    const tags = Array.from({ length: BULK.count }, () => ({ name: BULK.name }));
    await app.manager.insert(Tag, tags);
  });
  afterEach(() => vi.restoreAllMocks());

  /** Gives the stream of the next export, once `meddle` has had it. */
  function nextStream(meddle?) {
    const exporter = app.nest.get(AuditExporter);
    const original = exporter.export.bind(exporter);
    return new Promise((resolve) => {
      vi.spyOn(exporter, 'export').mockImplementation(async (...given) => {
        const stream = await original(...given);
        await meddle?.(stream);
        resolve(stream);
        return stream;
      });
    });
  }

  const request = () =>
    get(urlOf(app) + BULK_PATH, { agent: false, headers: { authorization: 'Bearer reader' } });

  it('is a file in the format that was asked for', async () => {
    const json = await download('format=json&entityType=Product')
      .expect(200)
      .expect('Content-Type', 'application/json; charset=utf-8')
      .expect('Content-Disposition', 'attachment; filename="audit-20310304T050607Z.json"');
    expect(json.body).toEqual(products);

    const ndjson = await download('format=ndjson&entityType=Product').expect(200);
    expect(ndjson.text.trimEnd().split('\n').map(JSON.parse)).toEqual(products);

    const csv = await download('format=csv&entityType=Product').expect('Content-Type', /text\/csv/);
    const rows = parse(csv.text, { bom: true, columns: true });
    expect(rows.map(({ id }) => id)).toEqual(products.map(({ id }) => id));
  });

  it('ends properly when nothing matches', async () => {
    await download('format=ndjson&actorId=nobody').expect(200, '');
    await download('format=json&actorId=nobody').expect(200, []);
  });

  it('is logged with its caller and its filters', async () => {
    await download('format=csv&action=create&since=2031-01-01&limit=1').expect(200);
    expect(await latest()).toMatchObject({
      action: 'log',
      actor: { id: 'reader' },
      context: {
        format: 'csv',
        filters: { action: ['create'], since: '2031-01-01T00:00:00.000Z', limit: 1 },
      },
    });
  });

  it('is not made for a HEAD request', async () => {
    const before = await latest();
    await as(app, 'reader')
      .head(BULK_PATH)
      .expect(200)
      .expect('Content-Type', /ndjson/);
    expect(await latest()).toEqual(before);
  });

  it('waits for a client that does not read, and goes on when it does', async () => {
    const made = nextStream();
    const [response] = await once(request(), 'response');
    const stream = await made;
    await vi.waitUntil(() => stream.isPaused() && stream.readableLength > 0);
    // Whole other exports come and go meanwhile.
    await download('format=ndjson&entityType=Tag').expect(200);
    expect(stream.readableEnded).toBe(false);
    expect((await text(response)).trimEnd().split('\n')).toHaveLength(BULK.count);
  });

  it('stops when the client leaves', async () => {
    const made = nextStream();
    const [response] = await once(request(), 'response');
    response.destroy();
    const stream = await made;
    await expect(finished(stream)).rejects.toThrow();
    expect(stream.readableEnded).toBe(false);
  });

  it('stops when the client has left before it began', async () => {
    const connected = once(app.nest.getHttpServer(), 'connection');
    const made = nextStream(async () => {
      const [socket] = await connected;
      leaving.destroy();
      await new Promise((resolve) => socket.once('close', resolve));
    });
    const leaving = request().on('error', () => undefined);
    await expect(finished(await made)).rejects.toThrow();
  });

  it('is cut off, not ended, when it fails midway', async () => {
    const made = nextStream();
    const [response] = await once(request(), 'response');
    (await made).destroy(new Error('The database has gone'));
    await expect(text(response)).rejects.toThrow('aborted');
  });

  it('is cut off by a reset for an HTTP/1.0 client, to which a close is the end', async () => {
    const made = nextStream();
    const { port } = app.nest.getHttpServer().address();
    const socket = connect(port, '127.0.0.1');
    socket.write(`GET ${BULK_PATH} HTTP/1.0\r\nAuthorization: Bearer reader\r\n\r\n`);
    await once(socket, 'readable');
    (await made).destroy(new Error('The database has gone'));
    await expect(text(socket)).rejects.toThrow('ECONNRESET');
  });

  it('is an ordinary error, not a file, when it fails before its first bytes', async () => {
    void nextStream((stream) => {
      stream._read = () => stream.destroy(new Error('The password is wrong'));
    });
    const { headers, text } = await download('format=csv').expect(500);
    expect(headers['content-disposition']).toBeUndefined();
    expect(text).not.toContain('password');
  });
});
