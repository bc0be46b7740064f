import { Get, Inject, Injectable, Req, Res } from '@nestjs/common';
import { SETTINGS, type Settings } from '../../data-sources/settings.js';
import { respondWithJson } from '../respond.js';
import { DataSourceAccess } from '../data-source-access.js';
import { InputReader } from '../input/input-reader.js';
import { IntegrityStatus } from '../integrity-status.js';
import { ApiRoute } from '../openapi/api-route.decorator.js';
import { INTEGRITY } from '../openapi/schemas.js';
import type { Request, Response } from '../platform.js';
import { HttpError } from '../http-error.js';

@Injectable()
export class IntegrityRoutes {
  constructor(
    @Inject(SETTINGS) private readonly settings: Settings,
    private readonly access: DataSourceAccess,
    private readonly status: IntegrityStatus,
    private readonly input: InputReader,
  ) {}

  @Get('integrity')
  @ApiRoute({
    summary: 'Verify the log. This reads all of it',
    response: INTEGRITY,
    errors: { 501: 'Entries are not signed' },
  })
  verify(@Req() request: Request, @Res() response: Response): Promise<void> {
    return respondWithJson(response, async () => {
      const services = await this.access.select(request, this.input.query(request, {}));
      if (this.settings.keyring) return this.status.report(services);
      throw new HttpError(
        501,
        'Entries are not signed, so nothing can be verified. Give AuditTrailModule the option "integrity".',
      );
    });
  }
}
