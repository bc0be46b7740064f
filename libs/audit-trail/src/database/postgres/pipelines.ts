import { sql } from '../../sql/sql.js';
import type { SqlConnection } from '../sql-connection.js';
import { batchClassOf } from './batch.js';
import { queryClassOf, valueMapperOf, type PgClient } from './pg.js';
import { Pipeline, type PipelineParts } from './pipeline.js';
import { PreparedStatements, type Preparing } from './prepared-statements.js';

/** Gives a pipeline to each of a data source's clients. With `pg-native`, there are none. */
export class Pipelines {
  readonly requests: PipelineParts['requests'] = new WeakMap();
  private readonly clients = new WeakSet<PgClient>();
  private readonly preparing: Preparing = { isOn: false, exceptTables: new Set() };
  private parts?: PipelineParts;

  async load(connection: SqlConnection): Promise<void> {
    const client = (await connection.runner.connect()) as PgClient;
    const Query = queryClassOf(client);
    const mapValue = Query && valueMapperOf(Query);
    if (!Query || !mapValue) return;
    // A pooler makes up a process id, as it may give each transaction to another server connection.
    const { records } = await connection.run(sql`SELECT CAST(pg_backend_pid() AS text) AS pid`);
    this.preparing.isOn = records[0]?.pid === String(client.processID);
    this.parts = { Batch: batchClassOf(Query), mapValue, requests: this.requests };
  }

  adopt(client: PgClient): void {
    const { parts, clients } = this;
    if (!parts || !client.connection || clients.has(client)) return;
    clients.add(client);
    new Pipeline(client, new PreparedStatements(this.preparing), parts).install(client.connection);
  }
}
