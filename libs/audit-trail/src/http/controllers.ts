import { Controller, UseGuards, type Type } from '@nestjs/common';
import { Tagged } from './openapi/described.decorator.js';
import type { HttpSettings } from './options.js';
import { CapabilityRoutes } from './routes/capability.routes.js';
import { EntityRoutes } from './routes/entity.routes.js';
import { EntryRoutes } from './routes/entry.routes.js';
import { ExportRoutes } from './routes/export.routes.js';
import { IntegrityRoutes } from './routes/integrity.routes.js';
import { RevertRoutes } from './routes/revert.routes.js';
import { ViewerRoutes } from './viewer/viewer.routes.js';

const READING = [EntryRoutes, EntityRoutes, ExportRoutes, IntegrityRoutes, CapabilityRoutes];

export function controllersFor(settings: HttpSettings): Type[] {
  const { path, guards, revertGuards, decorators, viewer } = settings;
  const guarded = [UseGuards(...guards), Tagged(), ...decorators];
  return [
    ...READING.map((routes) => mount(routes, path, guarded)),
    ...(revertGuards ? [mount(RevertRoutes, path, [...guarded, UseGuards(...revertGuards)])] : []),
    ...(viewer ? [mount(ViewerRoutes, path, viewer.decorators ?? [])] : []),
  ];
}

/** Nest keeps the path and the guards on the class, so each registration gets classes of its own. */
function mount(routes: Type<object>, path: string, decorators: ClassDecorator[]): Type {
  class Mounted extends routes {}
  // OpenAPI makes the ids of operations from this name, and they must differ between paths.
  const prefix = path.replace(/(?:^|\W+)(\w)/g, (_, letter: string) => letter.toUpperCase());
  Object.defineProperty(Mounted, 'name', {
    value: prefix + routes.name.replace(/Routes$/, 'Controller'),
  });
  return Reflect.decorate([Controller(path), ...decorators].reverse(), Mounted) as Type;
}
