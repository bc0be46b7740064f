import { Get, Injectable, Req, Res } from '@nestjs/common';
import { Clock } from '../../context/clock.js';
import { withErrorResponses, NO_STORE_HEADERS } from '../respond.js';
import { DataSourceAccess } from '../data-source-access.js';
import { download } from '../download.js';
import { FILTERS, ORDER, queryFor } from '../input/filters.js';
import { InputReader } from '../input/input-reader.js';
import { choice, required, wholeNumber } from '../input/parameter.js';
import { ApiRoute } from '../openapi/api-route.decorator.js';
import { FILE } from '../openapi/schemas.js';
import { setHeaders, type Request, type Response } from '../platform.js';

const TYPES = { csv: 'text/csv', json: 'application/json', ndjson: 'application/x-ndjson' };

const QUERY = {
  format: required(choice('The format of the file', ['csv', 'json', 'ndjson'])),
  ...FILTERS,
  order: ORDER,
  limit: wholeNumber('The most entries. The default is all'),
};

@Injectable()
export class ExportRoutes {
  constructor(
    private readonly access: DataSourceAccess,
    private readonly clock: Clock,
    private readonly input: InputReader,
  ) {}

  @Get('export')
  @ApiRoute({
    summary: 'Download entries. The export is itself logged',
    query: QUERY,
    response: FILE,
    types: Object.values(TYPES),
  })
  export(@Req() request: Request, @Res() response: Response): Promise<void> {
    return withErrorResponses(response, async () => {
      const { format, dataSource, ...typed } = this.input.query(request, QUERY);
      const services = await this.access.select(request, { ...typed, dataSource });
      const { exporter, allTenants } = services;
      const { query, filters } = await queryFor(services, typed);
      const time = this.clock
        .now()
        .toISOString()
        .replace(/[-:]|\.\d+/g, '');
      const headers = {
        ...NO_STORE_HEADERS,
        'Content-Type': `${TYPES[format]}; charset=utf-8`,
        'Content-Disposition': `attachment; filename="audit-${time}.${format}"`,
      };
      // Express and Fastify route HEAD to this handler, which must not read the log for it.
      if (request.method === 'HEAD') {
        setHeaders(response, headers);
        return void response.send();
      }
      const context = { filters, ...(allTenants && { allTenants }) };
      const stream = await exporter.export(query, { format, context });
      await download(response, stream, headers);
    });
  }
}
