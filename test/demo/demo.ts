import { Test } from '@nestjs/testing';
import { Clock } from 'nestjs-audit-trail';
import { FakeClock } from 'nestjs-audit-trail/testing';
import request from 'supertest';
import { afterAll, beforeAll } from 'vitest';
import { AppModule } from '../../apps/demo/src/app.module.js';
import { readSettings } from '../../apps/demo/src/startup/settings.js';
import { UserRepository } from '../../apps/demo/src/users/user.repository.js';
import { PasswordHasher } from '../../apps/demo/src/users/password-hasher.js';

export const ADMIN = { id: '1', name: 'admin' };
export const HOST = { id: '2', name: 'host' };
export const GUEST = { id: '3', name: 'guest' };

/** A client of the demo at `url` that sends these headers. Its calls are supertest's. */
export function client(url, headers = {}) {
  const call = (method) => (path, body?) => request(url)[method](path).set(headers).send(body);
  return {
    get: call('get'),
    post: call('post'),
    patch: call('patch'),
    delete: call('delete'),
    as: (username) => client(url, { ...headers, 'X-Switch-User': username }),
  };
}

export async function logIn(url, username, password = 'demo') {
  const { body } = await client(url).post('/auth/login', { username, password }).expect(200);
  return client(url, { Authorization: `Bearer ${body.accessToken}` });
}

/** Boots the demo in this process, with a fake clock, on a free loopback port. */
export async function bootDemo(env) {
  const clock = new FakeClock('2031-03-04T05:06:07.089Z');
  const compiled = await Test.createTestingModule({
    imports: [AppModule.register(readSettings(env))],
  })
    .overrideProvider(Clock)
    .useValue(clock)
    .compile();
  const nest = compiled.createNestApplication();
  await nest.listen(0, '127.0.0.1');
  return { nest, clock, url: await nest.getUrl() };
}

/** One demo on a new database for the enclosing `describe`, with each user logged in. */
export function useDemo(database) {
  const demo = {
    /** The entries that match, newest first, as an admin reads them. */
    async entries(filter = {}) {
      const query = { limit: 1000, ...filter };
      return (await demo.admin.get('/audit/entries').query(query).expect(200)).body.entries;
    },
    history: (id) => demo.entries({ entityType: 'Listing', entityId: id }),
    /** The entries that `work` adds, oldest first. */
    async entriesOf(work) {
      const before = (await demo.entries()).length;
      await work();
      return (await demo.entries()).reverse().slice(before);
    },
    async create(user, details = {}) {
      const listing = { title: 'Loft', city: 'Porto', ...details };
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
    Object.assign(demo, await bootDemo({ DATABASE_URL: created.url }));
    demo.anonymous = client(demo.url);
    for (const name of ['admin', 'host', 'guest']) demo[name] = await logIn(demo.url, name);
  });
  afterAll(async () => {
    await demo.nest?.close();
    await drop?.();
  });
  return demo;
}
