import { Get, Injectable, Req, Res } from '@nestjs/common';
import { withoutEmptyLabels } from '../../entry/labels.js';
import { trimmed } from '../../input/spellings.js';
import { show } from '../../validation/checks.js';
import { respondWithJson } from '../respond.js';
import { DataSourceAccess } from '../data-source-access.js';
import { FILTERS, ORDER, queryFor } from '../input/filters.js';
import { InputReader } from '../input/input-reader.js';
import { required, text, wholeNumber } from '../input/parameter.js';
import { ApiRoute } from '../openapi/api-route.decorator.js';
import { ACTIVITY, ENTRY, PAGE } from '../openapi/schemas.js';
import type { Request, Response } from '../platform.js';
import { HttpError } from '../http-error.js';

const PAGE_QUERY = {
  ...FILTERS,
  order: ORDER,
  limit: wholeNumber('The size of a page. The default is 50', 1000),
  cursor: text('The nextCursor of the page before'),
};

const ACTIVITY_QUERY = {
  ...FILTERS,
  since: required(FILTERS.since),
  until: required(FILTERS.until),
  intervalMs: required(wholeNumber('The length of an interval. There may be 1,000 of them')),
};

@Injectable()
export class EntryRoutes {
  constructor(
    private readonly access: DataSourceAccess,
    private readonly input: InputReader,
  ) {}

  @Get('entries')
  @ApiRoute({ summary: 'Read a page of entries', query: PAGE_QUERY, response: PAGE })
  list(@Req() request: Request, @Res() response: Response): Promise<void> {
    return respondWithJson(response, async () => {
      const { cursor, ...filters } = this.input.query(request, PAGE_QUERY);
      const { query } = await queryFor(await this.access.select(request, filters), filters);
      const { entries, nextCursor } = await query.withLabels().getPage({ cursor });
      return { entries: entries.map(withoutEmptyLabels), nextCursor };
    });
  }

  @Get('entries/:id')
  @ApiRoute({
    summary: 'Read one entry',
    path: { id: "The entry's id" },
    response: ENTRY,
    errors: { 404: 'There is no such entry' },
  })
  get(@Req() request: Request<'id'>, @Res() response: Response): Promise<void> {
    return respondWithJson(response, async () => {
      const { reader } = await this.access.select(request, this.input.query(request, {}));
      const entry = await reader.get(trimmed(request.params.id), { withLabels: true });
      if (entry) return withoutEmptyLabels(entry);
      throw new HttpError(404, `There is no entry ${show(request.params.id)}.`);
    });
  }

  @Get('activity')
  @ApiRoute({ summary: 'Count entries over time', query: ACTIVITY_QUERY, response: ACTIVITY })
  activity(@Req() request: Request, @Res() response: Response): Promise<void> {
    return respondWithJson(response, async () => {
      const { intervalMs, ...typed } = this.input.query(request, ACTIVITY_QUERY);
      const { query, filters } = await queryFor(await this.access.select(request, typed), typed);
      const period = { since: filters.since as Date, until: filters.until as Date, intervalMs };
      return { intervals: await query.countOverTime(period) };
    });
  }
}
