import { UseGuards, type Type } from '@nestjs/common';
import { mount } from './mount.js';
import { ApiTag } from './openapi/api-route.decorator.js';
import type { HttpSettings } from './options.js';
import { CapabilityRoutes } from './routes/capability.routes.js';
import { DeletionRoutes } from './routes/deletion.routes.js';
import { EntityRoutes } from './routes/entity.routes.js';
import { EntryRoutes } from './routes/entry.routes.js';
import { ExportRoutes } from './routes/export.routes.js';
import { IntegrityRoutes } from './routes/integrity.routes.js';
import { RevertPermissionRoutes } from './routes/revert-permission.routes.js';
import { RevertRoutes } from './routes/revert.routes.js';
import { ViewerRoutes } from './viewer/viewer.routes.js';

const READING = {
  Entry: EntryRoutes,
  Entity: EntityRoutes,
  Deletion: DeletionRoutes,
  Export: ExportRoutes,
  Integrity: IntegrityRoutes,
  Capability: CapabilityRoutes,
};

const REVERTING = { Revert: RevertRoutes, RevertPermission: RevertPermissionRoutes };

export function controllersFor(settings: HttpSettings): Type[] {
  const { path, guards, revertGuards, decorators, revertDecorators = [], viewer } = settings;
  const guarded = [UseGuards(...guards), ApiTag(), ...decorators];
  const mountAll = (all: Record<string, Type<object>>, more: ClassDecorator[] = []) =>
    Object.entries(all).map(([name, routes]) => mount(name, routes, path, guarded, more));
  return [
    ...mountAll(READING),
    ...(revertGuards ? mountAll(REVERTING, [...revertDecorators, UseGuards(...revertGuards)]) : []),
    ...(viewer ? [mount('Viewer', ViewerRoutes, path, viewer.decorators ?? [])] : []),
  ];
}
