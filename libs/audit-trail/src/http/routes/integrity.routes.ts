import { Get, Inject, Injectable, Req, Res } from '@nestjs/common';
import { SETTINGS, type Settings } from '../../data-sources/settings.js';
import { answer } from '../answer.js';
import { DataSourceAccess } from '../data-source-access.js';
import { InputReader } from '../input/input-reader.js';
import { IntegrityStatus } from '../integrity-status.js';
import { Described } from '../openapi/described.decorator.js';
import { INTEGRITY } from '../openapi/schemas.js';
import type { Request, Response } from '../platform.js';
import { HttpRefusal } from '../refusal.js';

@Injectable()
export class IntegrityRoutes {
  constructor(
    @Inject(SETTINGS) private readonly settings: Settings,
    private readonly access: DataSourceAccess,
    private readonly status: IntegrityStatus,
    private readonly input: InputReader,
  ) {}

  @Get('integrity')
  @Described({
    summary: 'Verify the log. This reads all of it',
    gives: INTEGRITY,
    refusals: { 501: 'Entries are not signed' },
  })
  verify(@Req() request: Request, @Res() response: Response): Promise<void> {
    return answer(response, async () => {
      const services = await this.access.select(request, this.input.query(request, {}));
      if (this.settings.keyring) return this.status.report(services);
      throw new HttpRefusal(
        501,
        'Entries are not signed, so nothing can be verified. Give AuditTrailModule the option "integrity".',
      );
    });
  }
}
