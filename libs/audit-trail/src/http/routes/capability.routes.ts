import { Get, Inject, Injectable, Req, Res } from '@nestjs/common';
import { SETTINGS, type Settings } from '../../data-sources/settings.js';
import { respondWithJson } from '../respond.js';
import type { Capabilities } from '../bodies.js';
import { DataSourceAccess } from '../data-source-access.js';
import { InputReader } from '../input/input-reader.js';
import { ApiRoute } from '../openapi/api-route.decorator.js';
import { CAPABILITIES } from '../openapi/schemas.js';
import { HTTP_SETTINGS, type HttpSettings } from '../options.js';
import type { Request, Response } from '../platform.js';

@Injectable()
export class CapabilityRoutes {
  constructor(
    @Inject(SETTINGS) private readonly settings: Settings,
    @Inject(HTTP_SETTINGS) private readonly http: HttpSettings,
    private readonly access: DataSourceAccess,
    private readonly input: InputReader,
  ) {}

  @Get('capabilities')
  @ApiRoute({ summary: 'Read what is audited, and what is switched on', response: CAPABILITIES })
  get(@Req() request: Request, @Res() response: Response): Promise<void> {
    return respondWithJson(response, async (): Promise<Capabilities> => {
      const { reader, allowedNames } = await this.access.select(
        request,
        this.input.query(request, {}),
      );
      return {
        entityTypes: reader.entityTypes(),
        revert: this.http.revertGuards !== undefined,
        integrity: this.settings.keyring !== undefined,
        ...(allowedNames.length > 1 && { dataSources: allowedNames }),
      };
    });
  }
}
