import { once } from 'node:events';
import { request as httpRequest } from 'node:http';
import { text as readText } from 'node:stream/consumers';
import { Controller, Global, Injectable, Module, Param, Post, Req } from '@nestjs/common';
import { APP_GUARD } from '@nestjs/core';
import { ExpressAdapter } from '@nestjs/platform-express';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { AuditContext } from 'nestjs-audit-trail';
import { EVERY_PATH, isNest10 } from '../support/nest-features.js';
import { Note, Notes } from './notes.js';

export const EXPRESS = {
  name: 'Express',
  adapter({ trustProxy = false }) {
    const adapter = new ExpressAdapter();
    adapter.set('trust proxy', trustProxy);
    return adapter;
  },
};
const FASTIFY = { name: 'Fastify', adapter: (options) => new FastifyAdapter(options) };
export const platforms = [EXPRESS, FASTIFY];

/** Signs in whoever the header describes, after all middleware and after a wait, as Passport does. */
@Injectable()
class SignIn {
  constructor(private readonly context: AuditContext) {}

  async canActivate(host) {
    const request = host.getType() === 'http' ? host.getArgByIndex(0) : host.getArgByIndex(2).req;
    const { 'x-user': user, 'x-switch-user': other } = request.headers;
    await new Promise(setImmediate);
    if (user) request.user = JSON.parse(user);
    if (other) this.context.impersonate(JSON.parse(other));
    return true;
  }
}

@Global()
@Module({ providers: [Notes, { provide: APP_GUARD, useClass: SignIn }], exports: [Notes] })
class SignInModule {}

/** The handler of `POST /run/:name` is whatever a test has put here. */
export const handlers = {};

@Controller()
class NotesController {
  constructor(private readonly notes: Notes) {}

  @Post('notes/:text')
  write(@Param('text') text) {
    return this.notes.write(text);
  }

  @Post('run/:name')
  run(@Param('name') name, @Req() request) {
    return handlers[name](request, this.notes);
  }
}

/** A module that applies one middleware to every route. */
export function middlewareModule(middleware) {
  @Module({})
  class MiddlewareModule {
    configure(consumer) {
      consumer.apply(middleware).forRoutes(EVERY_PATH);
    }
  }
  return MiddlewareModule;
}

/** The set-up of an application that listens. `prepare` does what `main.ts` would. */
export function serving(platform, setup = {}) {
  const { imports = [], controllers = [], trustProxy, prepare } = setup;
  return {
    ...setup,
    entities: [Note],
    imports: [...imports, SignInModule],
    controllers: [NotesController, ...controllers],
    async create(compiled) {
      const nest = compiled.createNestApplication(platform.adapter({ trustProxy }), {
        logger: false,
        forceCloseConnections: true,
      });
      // In Nest 10, a testing module's Fastify takes no middleware before this.
      if (isNest10) await nest.getHttpAdapter().init();
      prepare?.(nest);
      await nest.listen(0, '127.0.0.1');
      return nest;
    },
  };
}

export const as = (user) => (user ? { 'x-user': JSON.stringify(user) } : {});

/** Posts JSON, or `chunks`: the first at once, and the others once the server has the request. */
export async function post(app, path, headers = {}, { agent = false, body = {}, chunks } = {}) {
  const server = app.nest.getHttpServer();
  const request = httpRequest({
    host: '127.0.0.1',
    port: server.address().port,
    method: 'POST',
    path,
    agent,
    headers: { 'content-type': 'application/json', ...headers },
  });
  const responded = once(request, 'response');
  if (chunks) {
    request.write(chunks[0]);
    await once(server, 'request');
    for (const chunk of chunks.slice(1)) await new Promise((sent) => request.write(chunk, sent));
  }
  request.end(chunks ? undefined : JSON.stringify(body));

  const [response] = await responded;
  const text = await readText(response);
  if (response.statusCode >= 400) throw new Error(`${path} gave ${response.statusCode}: ${text}`);
  return { text, reusedSocket: request.reusedSocket };
}
