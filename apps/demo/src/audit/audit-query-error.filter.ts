import { BadRequestException, Catch, type ArgumentsHost } from '@nestjs/common';
import { BaseExceptionFilter } from '@nestjs/core';
import { AuditQueryError } from 'nestjs-audit-trail';

@Catch(AuditQueryError)
export class AuditQueryErrorFilter extends BaseExceptionFilter {
  override catch({ message, parameter }: AuditQueryError, host: ArgumentsHost): void {
    const body = { message, parameter, error: 'Bad Request', statusCode: 400 };
    super.catch(new BadRequestException(body), host);
  }
}
