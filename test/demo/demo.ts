import { STATUS_CODES } from 'node:http';
import { Test } from '@nestjs/testing';
import { AuditReverter } from 'nestjs-audit-trail';
import { FakeClock } from 'nestjs-audit-trail/testing';
import request from 'supertest';
import { DataSource } from 'typeorm';
import { afterAll, beforeAll, expect, vi } from 'vitest';
import { AppModule } from '../../apps/demo/src/app.module.js';
import { Seeder } from '../../apps/demo/src/seed/seeder.js';
import { readSettings, Settings } from '../../apps/demo/src/startup/settings.js';
import { WallClock } from '../../apps/demo/src/time/app-clock.js';
import { UserRepository } from '../../apps/demo/src/users/user.repository.js';
import { PasswordHasher } from '../../apps/demo/src/users/password-hasher.js';

export const NOW = '2031-03-04T05:06:07.089Z';
export const ADMIN = { id: '1', name: 'admin' };
export const HOST = { id: '2', name: 'host' };
export const GUEST = { id: '3', name: 'guest' };
export const OWN_SECRETS = {
  JWT_SECRET: 'own',
  AUDIT_SIGNING_KEY: 's'.repeat(32),
  CIPHER_KEY: 'c'.repeat(32),
  DEMO_PASSWORD: 'own',
};

/** A client of the demo at `url` that sends these headers. Its calls are supertest's. */
export function client(url, headers = {}) {
  const call = (method) => (path, body?) => request(url)[method](path).set(headers).send(body);
  return {
    get: call('get'),
    post: call('post'),
    put: call('put'),
    patch: call('patch'),
    delete: call('delete'),
    as: (username) => client(url, { ...headers, 'X-Switch-User': username }),
  };
}

export async function logIn(url, username, password = 'demo') {
  const { body } = await client(url).post('/auth/login', { username, password }).expect(200);
  return client(url, { Authorization: `Bearer ${body.accessToken}` });
}

/** An entry as an export has it: only reading looks up the related rows' labels. */
export function asStored(entry) {
  const stored = { ...entry };
  delete stored.labels;
  return stored;
}

/** The body of an error response. */
export function refusal(statusCode, message) {
  return { message, error: STATUS_CODES[statusCode], statusCode };
}

/**
 * Boots the demo in this process, with a fake clock, on a free loopback port. It has the three
 * users and no sample history, unless `env` asks for that.
 */
export async function bootDemo(env, { providers = [], now = NOW } = {}) {
  const clock = new FakeClock(now);
  const compiled = await Test.createTestingModule({ imports: [AppModule], providers })
    .overrideProvider(Settings)
    .useValue(readSettings({ SAMPLE_DATA: 'off', ...env }))
    .overrideProvider(WallClock)
    .useValue(clock)
    .compile();
  const nest = await compiled.createNestApplication().init();
  try {
    await nest.get(Seeder).seed();
  } catch (error) {
    await nest.close();
    throw error;
  }
  await nest.listen(0, '127.0.0.1');
  return { nest, clock, url: await nest.getUrl() };
}

/** One demo on a new database for the enclosing `describe`, with each user logged in. */
export function useDemo(database, env = {}, options = {}) {
  const demo = {
    /** The entries that match, newest first, as an admin reads them. */
    async entries(filter = {}) {
      const query = { limit: 1000, ...filter };
      return (await demo.admin.get('/audit/entries').query(query).expect(200)).body.entries;
    },
    history: (id) => demo.entries({ entityType: 'Listing', entityId: id }),
    /** The entries that `work` adds, oldest first. */
    async entriesOf(work) {
      const [last] = await demo.entries({ limit: 1 });
      await work();
      // Most work adds few, and reading the whole log each time would take most of a test's time.
      for (const limit of [1, 10, 1000]) {
        const newest = await demo.entries({ limit });
        const count = newest.findIndex(({ id }) => id === last.id);
        if (count >= 0) return newest.slice(0, count).reverse();
      }
      throw new Error(`Entry ${last.id} is no longer among the newest.`);
    },
    /** The SQL that is sent during `work`. */
    async queriesOf(work) {
      const spy = vi.spyOn(demo.nest.get(DataSource).logger, 'logQuery');
      try {
        await work();
        return spy.mock.calls.map(([query]) => query);
      } finally {
        spy.mockRestore();
      }
    },
    /** Expects a 400 that names the field, and no entry. Gives the response. */
    async expectRefused(field, send) {
      let response;
      expect(await demo.entriesOf(async () => (response = await send().expect(400)))).toEqual([]);
      expect([response.body.message].flat()).toContainEqual(
        expect.stringMatching(new RegExp(`(^|property )${field}\\b`)),
      );
      return response;
    },
    /** Moves the clock on, and gives the new time. */
    later(milliseconds = 60_000) {
      demo.clock.advance(milliseconds);
      return demo.clock.now().toISOString();
    },
    /** A listing of the host's, with one rate for up to four guests from 2031 to 2040. */
    async createPriced(prices, details = {}) {
      const listing = await demo.create(demo.host, details);
      const rate = { from: '2031-01-01', to: '2041-01-01', guests: 4, prices };
      await demo.host.post(`/listings/${listing.id}/rates`, rate).expect(201);
      return listing;
    },
    /** Published unless it says otherwise, since a draft's edits are not recorded. */
    async create(user, details = {}) {
      const listing = { title: 'Loft', city: 'Porto', published: true, ...details };
      return (await user.post('/listings', listing).expect(201)).body;
    },
    async addUser(username, role) {
      const passwordHash = await demo.nest.get(PasswordHasher).hash('demo');
      await demo.nest.get(UserRepository).addAll([{ username, role, passwordHash }]);
      return logIn(demo.url, username);
    },
  };

  let drop;
  beforeAll(async () => {
    const created = await database.create();
    drop = created.drop;
    Object.assign(demo, await bootDemo({ DATABASE_URL: created.url, ...env }, options));
    demo.reverter = demo.nest.get(AuditReverter);
    demo.anonymous = client(demo.url);
    for (const name of ['admin', 'host', 'guest']) demo[name] = await logIn(demo.url, name);
  });
  afterAll(async () => {
    await demo.nest?.close();
    await drop?.();
  });
  return demo;
}
