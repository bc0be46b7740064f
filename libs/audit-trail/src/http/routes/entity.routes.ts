import { Get, Injectable, Req, Res } from '@nestjs/common';
import { AuditQueryError } from '../../history/audit-query.error.js';
import type { AuditMoment } from '../../history/past/moment.js';
import { readRowId, type Log } from '../../input/filters.js';
import { InputError } from '../../input/input.error.js';
import { uuidIn } from '../../input/spellings.js';
import { readTime } from '../../input/times.js';
import { show } from '../../validation/checks.js';
import { respondWithJson } from '../respond.js';
import { DataSourceAccess } from '../data-source-access.js';
import { InputReader } from '../input/input-reader.js';
import { text } from '../input/parameter.js';
import { ApiRoute } from '../openapi/api-route.decorator.js';
import { BLAME, STATE } from '../openapi/schemas.js';
import type { Request, Response } from '../platform.js';
import { HttpError } from '../http-error.js';

const PATH = { type: 'The name of an entity, or of its table', id: 'Its key, as entries have it' };

const STATE_QUERY = {
  at: text(
    "An ISO time with its zone, or an entry's id for the moment just after it. The default is now",
  ),
};

@Injectable()
export class EntityRoutes {
  constructor(
    private readonly access: DataSourceAccess,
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
      const { at, dataSource } = this.input.query(request, STATE_QUERY);
      const { reader, log, type, id } = await this.rowOf(request, dataSource).catch(asNotFound);
      const state = await reader.stateAt(type, id, momentOf(at, log)).catch(asNotFound);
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
      const { reader, type, id } = await this.rowOf(request, dataSource).catch(asNotFound);
      const blame = await reader.blame(type, id).catch(asNotFound);
      if (await reader.query().entity(type, id).exists()) return blame;
      throw new HttpError(404, `There is no entry of ${type} ${show(id)}.`);
    });
  }

  private async rowOf(request: Request<'type' | 'id'>, dataSource: string | undefined) {
    const { params } = request;
    const services = await this.access.select(request, { dataSource, entityType: params.type });
    const { reader, log, entityType: type = params.type } = services;
    return { reader, log, type, id: await readRowId(type, params.id, log) };
  }
}

/** A time includes the entries that a list shows under it. A day stands for its start. */
function momentOf(at: string | undefined, { now, origin }: Log): AuditMoment {
  if (at === undefined) return now;
  const entryId = uuidIn(at);
  if (entryId) return { entryId };
  const { first, last, hasTime } = readTime('at', at, now, origin);
  return hasTime ? last : first;
}

/** These errors mean an unknown type, key or entry, which the path or `at` names. */
function asNotFound(error: unknown): never {
  const isUnknown = error instanceof AuditQueryError || error instanceof InputError;
  throw isUnknown ? new HttpError(404, error.message) : error;
}
