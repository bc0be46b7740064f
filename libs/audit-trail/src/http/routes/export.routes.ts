import { Get, Injectable, Req, Res } from '@nestjs/common';
import { Clock } from '../../context/clock.js';
import { answerRefusals, PRIVATE } from '../answer.js';
import { DataSourceAccess } from '../data-source-access.js';
import { download } from '../download.js';
import { FILTERS, narrow, ORDER } from '../input/filters.js';
import { InputReader } from '../input/input-reader.js';
import { choice, required, wholeNumber } from '../input/parameter.js';
import { Described } from '../openapi/described.decorator.js';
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
  @Described({
    summary: 'Download entries. The export is itself logged',
    query: QUERY,
    gives: FILE,
    types: Object.values(TYPES),
  })
  export(@Req() request: Request, @Res() response: Response): Promise<void> {
    return answerRefusals(response, async () => {
      const { format, dataSource, ...filters } = this.input.query(request, QUERY);
      const { reader, exporter } = await this.access.select(request, { ...filters, dataSource });
      const query = narrow(reader.query(), filters);
      const time = this.clock
        .now()
        .toISOString()
        .replace(/[-:]|\.\d+/g, '');
      const headers = {
        ...PRIVATE,
        'Content-Type': `${TYPES[format]}; charset=utf-8`,
        'Content-Disposition': `attachment; filename="audit-${time}.${format}"`,
      };
      // Both platforms send HEAD here, and it would read the log for nothing.
      if (request.method === 'HEAD') {
        setHeaders(response, headers);
        return void response.send();
      }
      const stream = await exporter.export(query, { format, context: { filters } });
      await download(response, stream, headers);
    });
  }
}
