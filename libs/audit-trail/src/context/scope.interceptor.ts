import {
  Injectable,
  type CallHandler,
  type ExecutionContext,
  type NestInterceptor,
} from '@nestjs/common';
import { Observable, tap } from 'rxjs';
import { requestOf } from './request.js';
import { Scopes } from './scopes.js';

/**
 * Gives every handler a scope. It re-enters a request's scope after a middleware has lost
 * the async context, as upload parsers do, and starts a new scope for each message.
 */
@Injectable()
export class ScopeInterceptor implements NestInterceptor {
  constructor(private readonly scopes: Scopes) {}

  intercept(host: ExecutionContext, next: CallHandler): Observable<unknown> {
    const request = requestOf(host);
    if (!request && host.getType<string>() === 'graphql') return next.handle();
    return new Observable((subscriber) => {
      const keepClsId = tap(() => this.scopes.keepClsId());
      const handle = () => next.handle().pipe(keepClsId).subscribe(subscriber);
      return request ? this.scopes.runInRequest(request, handle) : this.scopes.runInMessage(handle);
    });
  }
}
