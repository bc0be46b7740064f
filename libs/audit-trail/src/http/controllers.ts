import { Controller, UseGuards, type Type } from '@nestjs/common';
import { ApiTag } from './openapi/api-route.decorator.js';
import type { HttpSettings } from './options.js';
import { CapabilityRoutes } from './routes/capability.routes.js';
import { EntityRoutes } from './routes/entity.routes.js';
import { EntryRoutes } from './routes/entry.routes.js';
import { ExportRoutes } from './routes/export.routes.js';
import { IntegrityRoutes } from './routes/integrity.routes.js';
import { RevertRoutes } from './routes/revert.routes.js';
import { ViewerRoutes } from './viewer/viewer.routes.js';

const READING = {
  Entry: EntryRoutes,
  Entity: EntityRoutes,
  Export: ExportRoutes,
  Integrity: IntegrityRoutes,
  Capability: CapabilityRoutes,
};

export function controllersFor(settings: HttpSettings): Type[] {
  const { path, guards, revertGuards, decorators, viewer } = settings;
  const guarded = [UseGuards(...guards), ApiTag(), ...decorators];
  return [
    ...Object.entries(READING).map(([name, routes]) => mount(name, routes, path, guarded)),
    ...(revertGuards
      ? [mount('Revert', RevertRoutes, path, [...guarded, UseGuards(...revertGuards)])]
      : []),
    ...(viewer ? [mount('Viewer', ViewerRoutes, path, viewer.decorators ?? [])] : []),
  ];
}

/** Nest keeps the path and the guards on the class, so each registration gets classes of its own. */
function mount(
  name: string,
  routes: Type<object>,
  path: string,
  decorators: ClassDecorator[],
): Type {
  class Mounted extends routes {}
  // OpenAPI derives operation ids from the class name, so the name must differ between paths.
  // `routes.name` cannot be used, because a minifier changes it.
  const prefix = path.replace(/(?:^|\W+)(\w)/g, (_, letter: string) => letter.toUpperCase());
  Object.defineProperty(Mounted, 'name', { value: `${prefix}${name}Controller` });
  return Reflect.decorate([Controller(path), ...decorators].reverse(), Mounted) as Type;
}
