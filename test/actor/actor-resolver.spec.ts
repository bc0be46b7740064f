import { Injectable, Module } from '@nestjs/common';
import { ActorResolver, AuditLogger, AuditReader, AuditTrailModule } from 'nestjs-audit-trail';
import { ClsService } from 'nestjs-cls';
import { describe, expect, it } from 'vitest';
import { bootForTest } from '../support/application.js';
import { SQLITE } from '../support/databases.js';
import { alice, bob, newAuthors, newNotes, Note } from './notes.js';
import { platforms, post, serving } from './server.js';

/** A service such as this is likely to use the library itself. */
@Injectable()
class ApiKeys {
  constructor(
    readonly logger: AuditLogger,
    readonly reader: AuditReader,
  ) {}

  async ownerOf(key) {
    await new Promise(setImmediate);
    return { one: { ...alice, passwordHash: 'hash' } }[key];
  }
}

@Module({ providers: [ApiKeys], exports: [ApiKeys] })
class ApiKeyModule {}

@Injectable()
class ApiKeyResolver extends ActorResolver {
  constructor(
    private readonly keys: ApiKeys,
    private readonly cls: ClsService,
  ) {
    super();
  }

  resolve(request) {
    return this.keys.ownerOf(request?.headers['x-api-key'] ?? this.cls.get('apiKey'));
  }
}

const imports = [ApiKeyModule];
const modules = {
  forRoot: () => AuditTrailModule.forRoot({ imports, actorResolver: ApiKeyResolver }),
  forRootAsync: () =>
    AuditTrailModule.forRootAsync({
      imports,
      useFactory: async () => ({ actorResolver: ApiKeyResolver }),
    }),
};

describe.each(Object.entries(modules))('an async resolver class given to %s', (_, module) => {
  it.each(platforms)('gets its dependencies and the request on $name', async (platform) => {
    const app = await bootForTest(SQLITE, serving(platform, { module: module() }));
    await post(app, '/notes/a', { 'x-api-key': 'one' });
    await post(app, '/notes/b', { 'x-api-key': 'unknown' });
    expect(await newAuthors(app)).toEqual({ a: alice, b: null });

    await post(app, '/notes/c', { 'x-api-key': 'one', 'x-switch-user': JSON.stringify(bob) });
    expect((await newNotes(app)).c).toMatchObject({ actor: bob, impersonator: alice });
  });

  it('runs in the nestjs-cls context of a write outside any request', async () => {
    const app = await bootForTest(SQLITE, { entities: [Note], module: module() });
    await app.nest
      .get(ClsService)
      .runWith({ apiKey: 'one' }, () => app.manager.insert(Note, { text: 'a' }));
    expect(await newAuthors(app)).toEqual({ a: alice });
  });
});

describe('an actor resolver', () => {
  const bootWith = (resolve) =>
    bootForTest(SQLITE, { entities: [Note], audit: { actorResolver: { resolve } } });

  it('gives way to the actor of AuditContext.run(), even to nobody', async () => {
    const app = await bootWith(() => alice);
    await app.context.run({ actor: bob }, () => app.manager.insert(Note, { text: 'a' }));
    await app.context.run({ actor: null }, () => app.manager.insert(Note, { text: 'b' }));
    await app.context.run({}, () => app.manager.insert(Note, { text: 'c' }));
    expect(await newAuthors(app)).toEqual({ a: bob, b: null, c: alice });
  });

  it.each([
    ['fails', () => Promise.reject(new Error('no directory')), /no directory/],
    ['gives an actor without an id', () => ({ name: 'alice' }), /resolve\(\) has no id/],
  ])('stops the write if it %s', async (_, resolve, message) => {
    const app = await bootWith(resolve);
    await expect(app.manager.insert(Note, { text: 'a' })).rejects.toThrow(message);
    expect(await app.manager.count(Note)).toBe(0);
  });
});
