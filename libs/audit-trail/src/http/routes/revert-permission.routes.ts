import {
  Catch,
  ForbiddenException,
  HttpCode,
  Injectable,
  Post,
  Req,
  Res,
  UseFilters,
  type ArgumentsHost,
  type ExceptionFilter,
} from '@nestjs/common';
import { respondWithJson } from '../respond.js';
import type { RevertPermission } from '../bodies.js';
import { DataSourceAccess } from '../data-source-access.js';
import { InputReader } from '../input/input-reader.js';
import { ApiExclude } from '../openapi/api-route.decorator.js';
import type { Request, Response } from '../platform.js';

/** A guard's refusal is this route's answer. The application's filters would log it as an attempt. */
@Catch(ForbiddenException)
class RefusalAsAnswer implements ExceptionFilter {
  catch(_: ForbiddenException, host: ArgumentsHost): Promise<void> {
    const response = host.switchToHttp().getResponse<Response>();
    return respondWithJson(response, (): RevertPermission => ({ allowed: false }));
  }
}

/**
 * Tells the viewer whether its user may revert. Only the guards know, so this route has a revert's
 * guards and metadata. It is a POST like a revert, because a guard may go by the method.
 */
@Injectable()
@ApiExclude()
export class RevertPermissionRoutes {
  constructor(
    private readonly access: DataSourceAccess,
    private readonly input: InputReader,
  ) {}

  @Post('capabilities/revert')
  @HttpCode(200)
  @UseFilters(new RefusalAsAnswer())
  ask(@Req() request: Request, @Res() response: Response): Promise<void> {
    return respondWithJson(response, async (): Promise<RevertPermission> => {
      await this.access.select(request, this.input.query(request, {}));
      return { allowed: true };
    });
  }
}
