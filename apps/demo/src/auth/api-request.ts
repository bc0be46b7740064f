import type { IncomingMessage } from 'node:http';
import type { ExecutionContext } from '@nestjs/common';
import type { Principal } from '../users/principal.js';

export interface ApiRequest extends IncomingMessage {
  path: string;
  /** Missing only on routes marked `@Public()`. */
  user?: Principal;
}

export function requestOf(context: ExecutionContext): ApiRequest {
  return context.switchToHttp().getRequest<ApiRequest>();
}
