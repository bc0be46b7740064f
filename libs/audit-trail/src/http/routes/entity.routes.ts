import { Get, Injectable, Req, Res } from '@nestjs/common';
import { Clock } from '../../context/clock.js';
import { AuditQueryError } from '../../history/audit-query.error.js';
import { show } from '../../validation/checks.js';
import { respondWithJson } from '../respond.js';
import { DataSourceAccess } from '../data-source-access.js';
import { InputReader } from '../input/input-reader.js';
import { either, instant, uuid } from '../input/parameter.js';
import { ApiRoute } from '../openapi/api-route.decorator.js';
import { BLAME, STATE } from '../openapi/schemas.js';
import type { Request, Response } from '../platform.js';
import { HttpError } from '../http-error.js';

const PATH = { type: 'The stored name of an entity', id: 'Its key, as entries have it' };

const STATE_QUERY = {
  at: either(
    "An ISO time with its zone, or an entry's id for the moment just after it. The default is now",
    instant('A time'),
    uuid("An entry's id"),
  ),
};

@Injectable()
export class EntityRoutes {
  constructor(
    private readonly access: DataSourceAccess,
    private readonly clock: Clock,
    private readonly input: InputReader,
  ) {}

  @Get('entities/:type/:id/state')
  @ApiRoute({
    summary: 'Read a row as it was at a moment',
    path: PATH,
    query: STATE_QUERY,
    response: STATE,
    errors: { 404: 'The type or the entry is unknown, or the row did not exist then' },
  })
  state(@Req() request: Request<'type' | 'id'>, @Res() response: Response): Promise<void> {
    return respondWithJson(response, async () => {
      const { type, id } = request.params;
      const { at = this.clock.now(), dataSource } = this.input.query(request, STATE_QUERY);
      const { reader } = await this.access.select(request, { dataSource, entityType: type });
      const when = typeof at === 'string' ? { entryId: at } : at;
      const state = await reader.stateAt(type, id, when).catch(asNotFound);
      if (state) return state;
      throw new HttpError(404, `There was no ${type} ${show(id)} at that moment.`);
    });
  }

  @Get('entities/:type/:id/blame')
  @ApiRoute({
    summary: 'Read the entry that last set each field of a row',
    path: PATH,
    response: BLAME,
    errors: { 404: 'The type is unknown, or the row has no entries' },
  })
  blame(@Req() request: Request<'type' | 'id'>, @Res() response: Response): Promise<void> {
    return respondWithJson(response, async () => {
      const { dataSource } = this.input.query(request, {});
      const { type, id } = request.params;
      const { reader } = await this.access.select(request, { dataSource, entityType: type });
      const blame = await reader.blame(type, id).catch(asNotFound);
      if (await reader.query().entity(type, id).exists()) return blame;
      throw new HttpError(404, `There is no entry of ${type} ${show(id)}.`);
    });
  }
}

/** The query is already validated, so an `AuditQueryError` means an unknown type, key or entry. */
function asNotFound(error: unknown): never {
  throw error instanceof AuditQueryError ? new HttpError(404, error.message) : error;
}
