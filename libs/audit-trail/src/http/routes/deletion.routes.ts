import { Get, Injectable, Req, Res } from '@nestjs/common';
import { checkDeleteActions } from '../../input/filters.js';
import { respondWithJson } from '../respond.js';
import { DataSourceAccess } from '../data-source-access.js';
import { FILTERS, queryFor } from '../input/filters.js';
import { InputReader } from '../input/input-reader.js';
import { text, wholeNumber } from '../input/parameter.js';
import { ApiRoute } from '../openapi/api-route.decorator.js';
import { DELETION_PAGE } from '../openapi/schemas.js';
import type { Request, Response } from '../platform.js';

const QUERY = {
  ...FILTERS,
  limit: wholeNumber('The size of a page. The default is 50', 1000),
  cursor: text('The nextCursor of the page before'),
};

/** Tells no more than the entries do, so whoever may read those may use it. */
@Injectable()
export class DeletionRoutes {
  constructor(
    private readonly access: DataSourceAccess,
    private readonly input: InputReader,
  ) {}

  @Get('deletions')
  @ApiRoute({
    summary: 'Read a page of the deleted rows that have not been restored',
    query: QUERY,
    response: DELETION_PAGE,
  })
  list(@Req() request: Request, @Res() response: Response): Promise<void> {
    return respondWithJson(response, async () => {
      const { cursor, ...filters } = this.input.query(request, QUERY);
      checkDeleteActions(filters.action);
      const services = await this.access.select(request, filters);
      const { query } = await queryFor(services, filters);
      return services.reverter.listDeleted(query.withLabels(), { cursor });
    });
  }
}
