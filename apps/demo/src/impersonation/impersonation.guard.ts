import {
  ForbiddenException,
  Injectable,
  type CanActivate,
  type ExecutionContext,
} from '@nestjs/common';
import { Reflector } from '@nestjs/core';
import { AuditContext, AuditLogger } from 'nestjs-audit-trail';
import { requestOf, type ApiRequest } from '../auth/api-request.js';
import { principalOf } from '../users/principal.js';
import { MAX_USERNAME_LENGTH } from '../users/user.entity.js';
import { UserRepository } from '../users/user.repository.js';
import { ALLOWS_IMPERSONATION, SWITCH_USER_HEADER } from './allow-impersonation.decorator.js';

/** Runs on every route: to ignore the header would be to act with the admin's own rights. */
@Injectable()
export class ImpersonationGuard implements CanActivate {
  constructor(
    private readonly reflector: Reflector,
    private readonly users: UserRepository,
    private readonly auditContext: AuditContext,
    private readonly auditLogger: AuditLogger,
  ) {}

  async canActivate(context: ExecutionContext): Promise<boolean> {
    const request = requestOf(context);
    const username = request.headers[SWITCH_USER_HEADER.toLowerCase()]?.toString();
    if (username === undefined) return true;

    const deny = (reason: string) => this.deny(request, username, reason);
    if (request.user?.role !== 'admin') return deny('Only an admin may act as another user');
    if (!this.reflector.get<true | undefined>(ALLOWS_IMPERSONATION, context.getClass())) {
      return deny(`This route does not allow ${SWITCH_USER_HEADER}`);
    }
    const user = await this.users.findByUsername(username);
    if (!user) return deny(`${SWITCH_USER_HEADER} names no user`);
    if (user.role === 'admin') return deny('Nobody may act as an admin');

    // First, while `request.user` is still the admin, who becomes the impersonator.
    this.auditContext.impersonate({ id: String(user.id), name: user.username });
    request.user = principalOf(user);
    return true;
  }

  private async deny(request: ApiRequest, username: string, reason: string): Promise<never> {
    await this.auditLogger.log({
      level: 'warning',
      group: 'security',
      title: 'Denied impersonation',
      description: reason,
      context: {
        switchUser: username.slice(0, MAX_USERNAME_LENGTH),
        method: request.method,
        path: request.path,
      },
    });
    throw new ForbiddenException(reason);
  }
}
