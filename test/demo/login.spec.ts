import { JwtService } from '@nestjs/jwt';
import { describe, expect, it, onTestFinished } from 'vitest';
import { UserRepository } from '../../apps/demo/src/users/user.repository.js';
import { databases } from '../support/databases.js';
import { bootDemo, client, logIn, useDemo } from './demo.js';

describe.each(databases)('users of the demo on $name', (database) => {
  const demo = useDemo(database);
  const login = (body) => demo.anonymous.post('/auth/login', body);

  it('gives each seeded user a JWT for the password "demo"', async () => {
    for (const [index, username] of ['admin', 'host', 'guest'].entries()) {
      const { body } = await login({ username, password: 'demo' }).expect(200);
      expect(body).toEqual({ accessToken: expect.any(String) });
      const { sub, iat, exp } = demo.nest.get(JwtService).verify(body.accessToken);
      expect([sub, exp - iat]).toEqual([String(index + 1), 12 * 3600]);
    }
  });

  it('answers a wrong password and an unknown user alike', async () => {
    const { body } = await login({ username: 'admin', password: 'wrong' }).expect(401);
    for (const username of ['nobody', 'ADMIN', 'admin ']) {
      await login({ username, password: 'demo' }).expect(401, body);
    }
  });

  it('refuses a malformed login', async () => {
    for (const body of [
      undefined,
      { username: 'admin' },
      { username: 'ad\0min', password: 'demo' },
      { username: { not: null }, password: 'demo' },
      { username: 'admin', password: 'x'.repeat(201) },
    ]) {
      await login(body).expect(400);
    }
  });

  it('refuses a token that is missing, expired, signed otherwise or of no user', async () => {
    const jwt = demo.nest.get(JwtService);
    await demo.anonymous.get('/listings').expect(401);
    for (const token of [
      'nonsense',
      jwt.sign({ sub: '1' }, { expiresIn: -1 }),
      jwt.sign({ sub: '1' }, { secret: 'another' }),
      jwt.sign({ sub: '99' }),
      jwt.sign({ sub: '99999999999' }),
      jwt.sign({}),
    ]) {
      await client(demo.url, { Authorization: `Bearer ${token}` })
        .get('/listings')
        .expect(401);
    }
  });

  it('stores each password as a scrypt hash with a salt of its own', async () => {
    const hashes = (await demo.nest.get(UserRepository).findAll()).map((user) => user.passwordHash);
    expect(new Set(hashes).size).toBe(3);
    for (const hash of hashes) expect(hash).toMatch(/^scrypt:[\da-f]{32}:[\da-f]{64}$/);
  });

  it('records the seeding under a seed actor, with the hashes masked', async () => {
    const entries = (await demo.entries()).reverse();
    expect(entries).toMatchObject(
      ['admin', 'host', 'guest'].map((username) => ({
        action: 'create',
        entityType: 'User',
        actor: { id: 'seed', type: 'system', name: 'seed' },
        changes: { username: { new: username }, passwordHash: { old: null, new: '****' } },
      })),
    );
    expect(JSON.stringify(entries)).not.toContain('scrypt');
  });
});

describe.each(databases)('a restarted demo on $name', (database) => {
  it('keeps its users, listings and history over a restart, and seeds only once', async () => {
    const { url: DATABASE_URL, drop } = await database.create();
    onTestFinished(drop);
    async function run(env, work) {
      const { nest, url } = await bootDemo({ DATABASE_URL, ...env });
      try {
        const admin = await logIn(url, 'admin', 'first');
        await work?.(admin);
        return [(await admin.get('/listings')).body, (await admin.get('/audit/entries')).body];
      } finally {
        await nest.close();
      }
    }

    const listing = { title: 'Loft', city: 'Porto', nightlyPrice: '1.10', published: true };
    const first = await run({ DEMO_PASSWORD: 'first' }, (admin) =>
      admin.post('/listings', listing),
    );
    expect(first).toMatchObject([{ items: [{ id: 1, ...listing }] }, { entries: { length: 4 } }]);
    expect(await run({ DEMO_PASSWORD: 'second' })).toEqual(first);
  });
});
