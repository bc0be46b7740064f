import { describe, expect, it } from 'vitest';
import { bootForTest, useApplication } from '../support/application.js';
import { SQLITE } from '../support/databases.js';
import { alice, newNotes } from './notes.js';
import { as, handlers, platforms, post, serving } from './server.js';

const UUID = expect.stringMatching(/^[\da-f-]{36}$/);
const FORWARDED = { 'x-forwarded-for': '198.51.100.1, 203.0.113.7' };

describe.each(platforms)('the facts of a request on $name', (platform) => {
  const app = useApplication(SQLITE, serving(platform));

  async function entryOf(application, headers, path = '/notes/a') {
    await post(application, path, headers);
    return (await newNotes(application)).a;
  }

  it('gives all entries of a request one id of their own', async () => {
    handlers.two = async (_, notes) => {
      await notes.write('a');
      await notes.write('b');
    };
    await post(app, '/run/two');
    await post(app, '/notes/c');
    const { a, b, c } = await newNotes(app);
    expect([a.requestId, b.requestId, c.requestId]).toEqual([UUID, a.requestId, UUID]);
    expect(c.requestId).not.toBe(a.requestId);
  });

  it('takes the request id from X-Request-Id', async () => {
    expect((await entryOf(app, { 'x-request-id': 'edge-1:2' })).requestId).toBe('edge-1:2');
  });

  it.each(['two words', '<b>', 'x'.repeat(129), ''])(
    'makes up an id in place of an ill-formed one (%#)',
    async (id) => {
      expect((await entryOf(app, { 'x-request-id': id })).requestId).toEqual(UUID);
    },
  );

  it('records the user agent, cut to 512 characters, or null without one', async () => {
    expect((await entryOf(app, { 'user-agent': 'Browser/1' })).userAgent).toBe('Browser/1');
    expect((await entryOf(app, { 'user-agent': 'x'.repeat(900) })).userAgent).toHaveLength(512);
    expect((await entryOf(app, {})).userAgent).toBeNull();
  });

  it('disregards X-Forwarded-For while no proxy is trusted', async () => {
    expect((await entryOf(app, FORWARDED)).ipAddress).toBe('127.0.0.1');
  });

  it.each([
    ['127.0.0.1', '203.0.113.7'],
    [true, '198.51.100.1'],
  ])('follows X-Forwarded-For as far as trust proxy %s allows', async (trustProxy, address) => {
    const behindProxy = await bootForTest(SQLITE, serving(platform, { trustProxy }));
    expect((await entryOf(behindProxy, FORWARDED)).ipAddress).toBe(address);
  });

  it('writes an IPv4 address that is mapped to IPv6 as IPv4', async () => {
    const behindProxy = await bootForTest(SQLITE, serving(platform, { trustProxy: true }));
    const entry = await entryOf(behindProxy, { 'x-forwarded-for': '::ffff:203.0.113.7' });
    expect(entry.ipAddress).toBe('203.0.113.7');
  });

  it.each([
    [{ trackIpAddress: false }, { ipAddress: null, userAgent: 'Browser/1' }],
    [{ trackUserAgent: false }, { ipAddress: '127.0.0.1', userAgent: null }],
  ])('leaves out what %j switches off', async (audit, facts) => {
    const discreet = await bootForTest(SQLITE, serving(platform, { audit }));
    expect(await entryOf(discreet, { 'user-agent': 'Browser/1' })).toMatchObject(facts);
  });

  it('covers routes under a global prefix, and those excluded from it', async () => {
    const prepare = (nest) => nest.setGlobalPrefix('api/v1', { exclude: ['run/:name'] });
    const prefixed = await bootForTest(SQLITE, serving(platform, { prepare }));
    handlers.plain = (_, notes) => notes.write('a');
    for (const path of ['/api/v1/notes/a', '/run/plain']) {
      const entry = await entryOf(prefixed, as(alice), path);
      expect(entry).toMatchObject({ actor: alice, requestId: UUID, ipAddress: '127.0.0.1' });
    }
  });
});
