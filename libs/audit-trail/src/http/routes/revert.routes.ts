import { HttpCode, Injectable, Post, Req, Res } from '@nestjs/common';
import { trimmed } from '../../input/spellings.js';
import { respondWithJson } from '../respond.js';
import { DataSourceAccess } from '../data-source-access.js';
import { InputReader } from '../input/input-reader.js';
import { flag, object } from '../input/parameter.js';
import { ApiRoute } from '../openapi/api-route.decorator.js';
import { REVERT_RESULT } from '../openapi/schemas.js';
import type { Request, Response } from '../platform.js';
import { assertSameOrigin } from '../same-origin.js';

const BODY = {
  dryRun: flag('Gives the result or the refusal, and changes nothing'),
  force: flag('Overwrites what has changed since'),
  context: object("Added to the context of the revert's own entries, such as a reason"),
  withLabels: flag('Gives each changed row its entityLabel'),
};

const ENTRY_BODY = {
  ...BODY,
  withRelated: flag('Also brings back the children and links that went with a deleted row'),
};

const OPERATION = {
  body: BODY,
  response: REVERT_RESULT,
  errors: {
    403: 'A guard refuses, the caller may use no data source, or a page of another origin asks',
    404: 'The id is unknown',
    409: 'Fields have changed since',
    415: 'The body is not JSON',
    422: 'The revert cannot be made, even by force',
  },
};

@Injectable()
export class RevertRoutes {
  constructor(
    private readonly access: DataSourceAccess,
    private readonly input: InputReader,
  ) {}

  @Post('entries/:id/revert')
  @HttpCode(200)
  @ApiRoute({
    summary: 'Undo an entry',
    path: { id: "The entry's id" },
    ...OPERATION,
    body: ENTRY_BODY,
  })
  entry(@Req() request: Request<'id'>, @Res() response: Response): Promise<void> {
    return respondWithJson(response, async () => {
      const { reverter, options } = await this.prepare(request, ENTRY_BODY);
      return reverter.revert(trimmed(request.params.id), options);
    });
  }

  @Post('transactions/:id/revert')
  @HttpCode(200)
  @ApiRoute({ summary: 'Undo a transaction', path: { id: "The transaction's id" }, ...OPERATION })
  transaction(@Req() request: Request<'id'>, @Res() response: Response): Promise<void> {
    return respondWithJson(response, async () => {
      const { reverter, options } = await this.prepare(request, BODY);
      return reverter.revertTransaction(trimmed(request.params.id), options);
    });
  }

  private async prepare<Body extends typeof BODY>(request: Request, body: Body) {
    assertSameOrigin(request);
    // This refuses `?dryRun=true`. If it were ignored, the revert would write.
    const query = this.input.query(request, {});
    const options = this.input.body(request, body);
    const { reverter } = await this.access.select(request, query);
    return { reverter, options };
  }
}
