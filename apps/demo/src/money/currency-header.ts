import type { ServerResponse } from 'node:http';
import {
  applyDecorators,
  BadRequestException,
  Injectable,
  UseInterceptors,
  type CallHandler,
  type ExecutionContext,
  type NestInterceptor,
} from '@nestjs/common';
import { ApiHeader } from '@nestjs/swagger';
import type { Observable } from 'rxjs';
import { requestOf } from '../auth/api-request.js';
import { CURRENCIES } from './money.js';
import { RequestCurrency } from './request-currency.js';

const HEADER = 'X-Currency';

@Injectable()
class CurrencyInterceptor implements NestInterceptor {
  constructor(private readonly currency: RequestCurrency) {}

  intercept(context: ExecutionContext, next: CallHandler): Observable<unknown> {
    context.switchToHttp().getResponse<ServerResponse>().appendHeader('Vary', HEADER);
    const wanted = requestOf(context).headers[HEADER.toLowerCase()];
    if (wanted !== undefined) {
      const currency = CURRENCIES.find((each) => each === wanted);
      if (!currency) {
        throw new BadRequestException(`${HEADER} must be one of ${CURRENCIES.join(', ')}`);
      }
      this.currency.set(currency);
    }
    return next.handle();
  }
}

/** Lets the `X-Currency` header choose the `RequestCurrency` of a controller or a route. */
export function AcceptsCurrency(): ClassDecorator & MethodDecorator {
  return applyDecorators(
    UseInterceptors(CurrencyInterceptor),
    ApiHeader({ name: HEADER, required: false, enum: [...CURRENCIES] }),
  );
}
