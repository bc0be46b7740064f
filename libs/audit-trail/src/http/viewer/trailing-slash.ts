import type { AbstractHttpAdapter } from '@nestjs/core';
import { splitUrl, type Request, type Response } from '../platform.js';

interface Fastify {
  addHook(
    name: 'onRequest',
    hook: (request: Request & { is404: boolean }, response: Response, next: () => void) => void,
  ): void;
  /** Missing in early releases of Fastify 4, whose `hasRoute()` matches a URL in the same way. */
  findRoute?(route: { method: string; url: string }): object | null;
  hasRoute(route: { method: string; url: string }): boolean;
}

/** Fastify treats `audit/` and `audit` as different routes, and Nest cannot declare the first. */
export function redirectTrailingSlash(adapter: AbstractHttpAdapter, viewerPath: string): void {
  if (adapter.getType() !== 'fastify') return;
  const fastify = adapter.getInstance<Fastify>();
  fastify.addHook('onRequest', ({ is404, method, url }, response, next) => {
    if (!is404 || method !== 'GET') return next();
    const [path, search] = splitUrl(url);
    const route = { method, url: path.slice(0, -1) };
    const isViewer =
      path.endsWith(`/${viewerPath}/`) && (fastify.findRoute?.(route) ?? fastify.hasRoute(route));
    if (!isViewer) return next();
    response.status(302);
    response.header('Location', `../${viewerPath.split('/').at(-1)}${search}`);
    response.send();
  });
}
