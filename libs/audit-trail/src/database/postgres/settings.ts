import type { Driver } from 'typeorm';
import { AuditTrailError } from '../../errors/audit-trail.error.js';
import { fixedZone } from '../../metadata/instants.js';
import { sql } from '../../sql/sql.js';
import type { SqlConnection } from '../sql-connection.js';
import { postgresZone, type PgClient, type PgModule } from './zone.js';

const TEXT = 25;
const SAMPLE_TEXTS = ['', ' Aé ', '12', '["a"]', '2031-01-02T03:04:05.678Z'];
/** Under SQL_ASCII the server stores the driver's bytes as they come. */
const FULL_ENCODINGS = ['UTF8', 'SQL_ASCII'];

/** The settings that the connections have at boot. */
export class PostgresSettings {
  zone = fixedZone('Z');
  /** `extra_float_digits` drops the last digits of a float. */
  roundsFloats = false;

  constructor(private readonly driver: Driver) {}

  /** Reads the settings, and refuses a connection that cannot carry the log's text. */
  async load(connection: SqlConnection): Promise<void> {
    const client = (await connection.runner.connect()) as PgClient;
    const { postgres } = this.driver as unknown as { postgres: PgModule };
    this.zone = postgresZone(client, postgres);
    if (SAMPLE_TEXTS.some((text) => client.getTypeParser(TEXT)(text) !== text)) {
      throw new AuditTrailError(
        `The type parser for "text" (OID ${TEXT}) changes what it reads, so entries would not ` +
          'verify. Remove it, and give the columns that need it a transformer.',
      );
    }
    const { records } =
      await connection.run(sql`SELECT current_setting('server_encoding') AS server,
    current_setting('client_encoding') AS client, current_setting('extra_float_digits') AS digits`);
    const { server = '', client: sent = '', digits } = records[0] as Record<string, string>;
    if (!FULL_ENCODINGS.includes(server)) {
      throw new AuditTrailError(
        `The database's encoding is ${server}, which cannot hold the text of entries. ` +
          "Restore it into one that is created with ENCODING 'UTF8'.",
      );
    }
    if (!FULL_ENCODINGS.includes(sent)) {
      throw new AuditTrailError(
        `The connections set client_encoding to ${sent}, but the driver sends UTF8, so the log ` +
          'would store other text than it signs. Leave client_encoding as the driver sets it.',
      );
    }
    this.roundsFloats = Number(digits) < 1;
  }
}
