import type { DiscoveryService } from '@nestjs/core';
import { hasMethod } from '../validation/checks.js';

/**
 * Finds the providers of a package that need not be installed, by the methods that their class
 * itself declares. The class cannot be imported, and a minifier changes its name.
 */
export function instancesDeclaring<T>(
  discovery: DiscoveryService,
  methods: (keyof T & string)[],
): T[] {
  const declaresAll = (type: unknown) =>
    typeof type === 'function' &&
    methods.every((method) => Object.hasOwn(Object(type.prototype) as object, method));
  return discovery
    .getProviders()
    .filter(({ token, metatype }) => declaresAll(token) || declaresAll(metatype))
    .map(({ instance }): unknown => instance)
    .filter((instance): instance is T => methods.every((method) => hasMethod(instance, method)));
}
