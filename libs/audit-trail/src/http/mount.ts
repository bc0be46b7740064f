import { Controller, type Type } from '@nestjs/common';

/** What Nest and its OpenAPI module read on a controller. On a handler too, it would count twice. */
const FRAMEWORK_KEY = /^(__.+__|(swagger\/|design:|self:).+|path|host|scope:options)$/;

/**
 * Makes a controller of `routes`. Nest keeps the path and the guards on the class, so each
 * registration gets classes of its own.
 * @param groups Class decorators. A group's metadata replaces what earlier groups have under that key.
 */
export function mount(
  name: string,
  routes: Type<object>,
  path: string,
  ...groups: ClassDecorator[][]
): Type {
  class Mounted extends routes {}
  // OpenAPI derives operation ids from the class name, so the name must differ between paths.
  // `routes.name` cannot be used, because a minifier changes it.
  const prefix = path.replace(/(?:^|\W+)(\w)/g, (_, letter: string) => letter.toUpperCase());
  Object.defineProperty(Mounted, 'name', { value: `${prefix}${name}Controller` });
  const handlers = overrideHandlers(Mounted, routes);

  let controller: Type = Mounted;
  const metadata = new Map<unknown, unknown>();
  for (const group of [[Controller(path)], ...groups]) {
    controller = Reflect.decorate(group.toReversed(), controller) as Type;
    for (const key of Reflect.getOwnMetadataKeys(controller) as unknown[]) {
      if (typeof key === 'string' && FRAMEWORK_KEY.test(key)) continue;
      metadata.set(key, Reflect.getOwnMetadata(key, controller));
      // A decorator that adds to the roles it finds must not find those of an earlier group.
      Reflect.deleteMetadata(key, controller);
    }
  }
  // The roles guard in Nest's guide reads only the handler, and admits everybody if it finds nothing.
  for (const target of [controller, ...handlers]) {
    for (const [key, value] of metadata) Reflect.defineMetadata(key, value, target);
  }
  return controller;
}

/** Gives the subclass handlers of its own, since a handler's metadata is kept on its function. */
function overrideHandlers(subclass: Type, routes: Type): object[] {
  const methods = routes.prototype as Record<string, (...args: unknown[]) => unknown>;
  return Object.getOwnPropertyNames(methods).flatMap((name) => {
    const inherited = methods[name];
    if (typeof inherited !== 'function' || !Reflect.hasOwnMetadata('method', inherited)) return [];
    function handler(this: unknown, ...args: unknown[]) {
      return inherited?.apply(this, args);
    }
    Object.defineProperty(handler, 'name', { value: name });
    for (const key of Reflect.getOwnMetadataKeys(inherited)) {
      Reflect.defineMetadata(key, Reflect.getOwnMetadata(key, inherited), handler);
    }
    (subclass.prototype as typeof methods)[name] = handler;
    return handler;
  });
}
