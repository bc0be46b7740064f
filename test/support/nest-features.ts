// What Nest 11 has and Nest 10 lacks.
import { HttpAdapterHost } from '@nestjs/core';
import * as cqrs from '@nestjs/cqrs';

export const isNest10 = !('init$' in HttpAdapterHost.prototype);

/** The route of a middleware for all requests. Express 4 and Fastify 4 have another syntax. */
export const EVERY_PATH = isNest10 ? '*' : '{*path}';

export const cqrsModule = () => cqrs.CqrsModule.forRoot?.() ?? cqrs.CqrsModule;

/** Without this, the bus calls a handler no more once it has failed. */
export const handlersOutliveErrors = 'UnhandledExceptionBus' in cqrs;
