import { BadRequestException, Catch, type ArgumentsHost } from '@nestjs/common';
import { BaseExceptionFilter } from '@nestjs/core';

/** The JSON parser's message quotes the body, which may hold a password or a passport number. */
@Catch(BadRequestException)
export class MalformedJsonFilter extends BaseExceptionFilter {
  override catch(error: BadRequestException, host: ArgumentsHost): void {
    const isMalformed = error.cause instanceof SyntaxError;
    super.catch(isMalformed ? new BadRequestException('The body is not valid JSON') : error, host);
  }
}
