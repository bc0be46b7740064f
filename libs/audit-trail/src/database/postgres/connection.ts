import type { QueryRunner } from 'typeorm';
import type { Sql } from '../../sql/sql.js';
import { SqlConnection, type Result, type Sending } from '../sql-connection.js';
import type { Pipelines } from './pipelines.js';

/** Tells the client's pipeline how a statement may be sent. */
export class PostgresConnection extends SqlConnection {
  constructor(
    runner: QueryRunner,
    private readonly pipelines: Pipelines,
  ) {
    super(runner, 'numbered');
  }

  override run(statement: Sql, sending?: Sending): Promise<Result> {
    const [text, values] = this.render(statement);
    if (sending) this.pipelines.requests.set(values, { text, sending });
    return this.runner.query(text, values, true) as Promise<Result>;
  }
}
