import { AuditTrailError } from '../../errors/audit-trail.error.js';
import { sql } from '../../sql/sql.js';
import type { PgClient } from '../driver-zones.js';
import type { SqlConnection } from '../sql-connection.js';

const TEXT = 25;
const SAMPLE_TEXTS = ['', ' Aé ', '12', '["a"]', '2031-01-02T03:04:05.678Z'];
/** Under SQL_ASCII the server stores the driver's bytes as they come. */
const FULL_ENCODINGS = ['UTF8', 'SQL_ASCII'];

/** Refuses a connection that cannot carry the log's text, and says whether it rounds floats. */
export async function inspectSession(connection: SqlConnection, client: PgClient) {
  if (SAMPLE_TEXTS.some((text) => client.getTypeParser(TEXT)(text) !== text)) {
    throw new AuditTrailError(
      `The type parser for "text" (OID ${TEXT}) changes what it reads, so entries would not ` +
        'verify. Remove it, and give the columns that need it a transformer.',
    );
  }
  const { records } = await connection.run(sql`SELECT current_setting('server_encoding') AS server,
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
  return { roundsFloats: Number(digits) < 1 };
}
