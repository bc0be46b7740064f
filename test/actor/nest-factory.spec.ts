import { Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { TypeOrmModule } from '@nestjs/typeorm';
import { AuditContext, AuditReader, AuditTrailModule } from 'nestjs-audit-trail';
import { DataSource } from 'typeorm';
import { describe, expect, it, onTestFinished } from 'vitest';
import { alice, Note } from './notes.js';
import { as, EXPRESS, platforms, post, serving } from './server.js';

const { imports, controllers } = serving(EXPRESS);
const OPTIONS = { logger: false, abortOnError: false };

@Module({
  imports: [
    TypeOrmModule.forRoot({
      type: 'better-sqlite3',
      database: ':memory:',
      entities: [Note],
      synchronize: true,
    }),
    AuditTrailModule.forRoot(),
    ...imports,
  ],
  controllers,
})
class AppModule {}

async function create(adapter) {
  const nest = await NestFactory.create(AppModule, adapter, OPTIONS);
  onTestFinished(() => nest.close());
  return nest;
}

const latestEntry = (nest) => nest.get(AuditReader).query().getFirst();

// NestFactory sets the platform up before the modules, and the testing module after them.
describe('an application that NestFactory builds', () => {
  it.each(platforms)("opens the scope before main.ts's middleware on $name", async (platform) => {
    const nest = await create(platform.adapter({}));
    nest.use((_request, _response, next) => {
      nest.get(AuditContext).addContext({ from: 'main' });
      next();
    });
    await nest.listen(0, '127.0.0.1');
    await post({ nest }, '/notes/a', as(alice));
    expect(await latestEntry(nest)).toMatchObject({
      actor: alice,
      ipAddress: '127.0.0.1',
      context: { from: 'main' },
    });
  });

  it('leaves main.ts free to choose the query parser of Express', async () => {
    const nest = await create(EXPRESS.adapter({}));
    nest.set('query parser', (query) => ({ own: query }));
    nest.use((request, response) => response.json(request.query));
    await nest.listen(0, '127.0.0.1');
    expect((await post({ nest }, '/?a=1')).text).toBe('{"own":"a=1"}');
  });

  it('names the user on Fastify without middleware support', async () => {
    const nest = await create(new FastifyAdapter({ skipMiddie: true }));
    await nest.listen(0, '127.0.0.1');
    await post({ nest }, '/notes/a', as(alice));
    expect(await latestEntry(nest)).toMatchObject({ actor: alice, ipAddress: '127.0.0.1' });
  });

  it('names the actor of a script that has no HTTP server', async () => {
    const nest = await NestFactory.createApplicationContext(AppModule, OPTIONS);
    onTestFinished(() => nest.close());
    const { manager } = nest.get(DataSource);
    await nest.get(AuditContext).run({ actor: alice }, () => manager.insert(Note, { text: 'a' }));
    expect(await latestEntry(nest)).toMatchObject({ actor: alice });
  });
});
