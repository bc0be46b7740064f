import { Injectable, type CanActivate, type ExecutionContext } from '@nestjs/common';
import { Reflector } from '@nestjs/core';
import { requestOf } from '../auth/api-request.js';
import { ALLOWS_IMPERSONATION, SWITCH_USER_HEADER } from './allow-impersonation.decorator.js';
import { Impersonation } from './impersonation.js';

/** Runs on every route: to ignore the header would be to act with the admin's own rights. */
@Injectable()
export class ImpersonationGuard implements CanActivate {
  constructor(
    private readonly reflector: Reflector,
    private readonly impersonation: Impersonation,
  ) {}

  async canActivate(context: ExecutionContext): Promise<boolean> {
    const request = requestOf(context);
    const username = request.headers[SWITCH_USER_HEADER.toLowerCase()]?.toString();
    if (username === undefined) return true;

    // Replaced only afterwards: the trail takes the impersonator from `request.user`.
    request.user = await this.impersonation.begin({
      caller: request.user,
      username,
      routeAllows: this.reflector.get<unknown>(ALLOWS_IMPERSONATION, context.getClass()) === true,
      context: { method: request.method, path: request.path },
    });
    return true;
  }
}
