import {
  Injectable,
  UnauthorizedException,
  type CanActivate,
  type ExecutionContext,
} from '@nestjs/common';
import { Reflector } from '@nestjs/core';
import { principalOf } from '../users/principal.js';
import { AccessTokens } from './access-tokens.js';
import { requestOf } from './api-request.js';
import { Public } from './public.decorator.js';

/** Sets `request.user`, which is all that the trail needs to name an actor. */
@Injectable()
export class AuthenticationGuard implements CanActivate {
  constructor(
    private readonly reflector: Reflector,
    private readonly tokens: AccessTokens,
  ) {}

  async canActivate(context: ExecutionContext): Promise<boolean> {
    const request = requestOf(context);
    const token = /^Bearer +(\S+)$/i.exec(request.headers.authorization ?? '')?.[1];
    const user = token ? await this.tokens.userOf(token) : null;
    if (user) request.user = principalOf(user);

    const targets = [context.getHandler(), context.getClass()];
    if (user || this.reflector.getAllAndOverride(Public, targets)) return true;
    throw new UnauthorizedException(
      'Send "Authorization: Bearer TOKEN", with a current accessToken from POST /auth/login',
    );
  }
}
