import { Module } from '@nestjs/common';
import { ApiBearerAuth } from '@nestjs/swagger';
import { AuditHttpModule } from 'nestjs-audit-trail/http';
import { Public } from '../auth/public.decorator.js';
import { Roles } from '../auth/roles.decorator.js';
import { RolesGuard } from '../auth/roles.guard.js';
import { PagesController } from './pages.controller.js';
import { PsqlController } from './psql.controller.js';

@Module({
  imports: [
    AuditHttpModule.register({
      path: 'audit',
      guards: [RolesGuard],
      revertGuards: [RolesGuard],
      decorators: [Roles(['admin', 'auditor']), ApiBearerAuth()],
      revertDecorators: [Roles(['admin'])],
      // The page holds no data, and a browser cannot navigate to it with a bearer token.
      viewer: { signInUrl: '/sign-in', decorators: [Public()] },
    }),
  ],
  controllers: [PagesController, PsqlController],
})
export class AuditModule {}
