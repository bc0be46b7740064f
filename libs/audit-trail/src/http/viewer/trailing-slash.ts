import type { AbstractHttpAdapter } from '@nestjs/core';
import { partsOf, type Request, type Response } from '../platform.js';

interface Fastify {
  addHook(
    name: 'onRequest',
    hook: (request: Request & { is404: boolean }, response: Response, next: () => void) => void,
  ): void;
  findRoute(route: { method: string; url: string }): object | null;
}

/** To Fastify, `audit/` is another route than `audit`, and one that Nest has no way to declare. */
export function redirectTrailingSlash(adapter: AbstractHttpAdapter, viewerPath: string): void {
  if (adapter.getType() !== 'fastify') return;
  const fastify = adapter.getInstance<Fastify>();
  fastify.addHook('onRequest', ({ is404, method, url }, response, next) => {
    if (!is404 || method !== 'GET') return next();
    const [path, search] = partsOf(url);
    const isViewer =
      path.endsWith(`/${viewerPath}/`) && fastify.findRoute({ method, url: path.slice(0, -1) });
    if (!isViewer) return next();
    response.status(302);
    response.header('Location', `../${viewerPath.split('/').at(-1)}${search}`);
    response.send();
  });
}
