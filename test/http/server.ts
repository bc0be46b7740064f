import { Injectable, Module, UnauthorizedException } from '@nestjs/common';
import { ExpressAdapter } from '@nestjs/platform-express';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { Auditable } from 'nestjs-audit-trail';
import { AuditHttpModule } from 'nestjs-audit-trail/http';
import request from 'supertest';
import { Column, Entity, PrimaryColumn } from 'typeorm';
import { shop } from '../support/shop.js';

export const platforms = [
  { name: 'Express', adapter: () => new ExpressAdapter() },
  { name: 'Fastify', adapter: (options) => new FastifyAdapter(options) },
];

@Entity()
@Auditable()
export class Seat {
  @PrimaryColumn('varchar') zone;
  @PrimaryColumn('int') row;
  @Column('varchar') holder;
}

@Injectable()
export class Users {
  private readonly users = [
    { id: 'ada', mayRead: true, mayRevert: true },
    { id: 'reader', mayRead: true },
    { id: 'reverter', mayRevert: true },
    { id: 'north', mayRead: true, mayRevert: true, tenantId: 'north' },
    { id: 'south', mayRead: true, mayRevert: true, tenantId: 'south' },
  ];

  /** A user's id is also their token, and the value of their cookie. */
  of({ authorization, cookie }) {
    const id = authorization?.replace('Bearer ', '') ?? cookie?.replace('session=', '');
    return this.users.find((user) => user.id === id);
  }
}

@Module({ providers: [Users], exports: [Users] })
export class UsersModule {}

@Injectable()
export class MayRead {
  constructor(private readonly users: Users) {}

  async canActivate(context) {
    const request = context.switchToHttp().getRequest();
    request.user = this.users.of(request.headers);
    if (!request.user) throw new UnauthorizedException();
    return request.user.mayRead === true;
  }
}

export class MayRevert {
  canActivate(context) {
    return context.switchToHttp().getRequest().user.mayRevert === true;
  }
}

export const OPTIONS = { guards: [MayRead], revertGuards: [MayRevert], imports: [UsersModule] };

/** The set-up of an application that listens. `prepare` does what `main.ts` would. */
export function serving(platform, setup = {}) {
  return {
    entities: [...shop, Seat],
    ...setup,
    imports: [AuditHttpModule.register({ ...OPTIONS, ...setup.http }), ...(setup.imports ?? [])],
    async create(compiled) {
      const nest = compiled.createNestApplication(platform.adapter(setup.adapter), {
        logger: false,
        forceCloseConnections: true,
        ...setup.nest,
      });
      setup.prepare?.(nest);
      await nest.listen(0, '127.0.0.1');
      return nest;
    },
  };
}

export const urlOf = (app) => `http://127.0.0.1:${app.nest.getHttpServer().address().port}`;

/** A client with this user's token, or with none. Its calls are supertest's. */
export function as(app, user?) {
  const headers = user ? { Authorization: `Bearer ${user}` } : {};
  const call = (method) => (path, body?) =>
    request(urlOf(app))[method](path).set(headers).send(body);
  return { get: call('get'), head: call('head'), post: call('post') };
}

export const asJson = (value) => JSON.parse(JSON.stringify(value));
