import type { QueryRunner } from 'typeorm';
import { AuditTrailError } from '../../errors/audit-trail.error.js';
import { fixedZone } from '../../metadata/instants.js';
import { sql } from '../../sql/sql.js';
import { runsCompounds } from './compound.js';
import { MysqlConnection } from './connection.js';
import type { DriverConnection } from './driver-connection.js';
import { isUtf8mb3 } from './values.js';
import { mysqlZone, type MysqlConfig, type TypeCast } from './zone.js';

/** The settings that the connections have at boot. */
export class MysqlSettings {
  zone = fixedZone('Z');
  typeCast: TypeCast | undefined;
  /** Otherwise the server is MySQL. The name of TypeORM's driver does not tell. */
  isMariaDb = false;
  maxAllowedPacket: number | undefined;
  /** The flags of `sql_mode`. */
  modes: string[] = [];
  /** MariaDB takes a character beyond utf8mb3 as two surrogates. MySQL refuses those. */
  storesSurrogates = false;
  runsCompounds = false;

  async load(runner: QueryRunner): Promise<void> {
    const connection = (await runner.connect()) as DriverConnection & { config: MysqlConfig };
    const { config } = connection;
    this.zone = mysqlZone(config);
    if (typeof config.typeCast === 'function') this.typeCast = config.typeCast;

    const { records } = await new MysqlConnection(runner, this).runOwn(
      sql`SELECT VERSION() AS version, @@max_allowed_packet AS packet, @@sql_mode AS modes,
        @@character_set_client AS charset`,
    );
    this.modes = String(records[0]?.modes).split(',');
    const version = String(records[0]?.version);
    this.isMariaDb = /MariaDB/i.test(version);
    assertSupported(version, this.isMariaDb);
    this.storesSurrogates = this.isMariaDb && isUtf8mb3(records[0]?.charset);
    this.maxAllowedPacket = Number(records[0]?.packet);
    this.runsCompounds = this.isMariaDb && (await runsCompounds(connection));
  }
}

function assertSupported(version: string, isMariaDb: boolean): void {
  const [major = 0, minor = 0, patch = 0] = version.split('.').map((part) => parseInt(part));
  if (isMariaDb && major * 100 + minor < 1005) {
    throw new AuditTrailError(
      `MariaDB ${version} is not supported: capture needs INSERT ... RETURNING, which came in 10.5.`,
    );
  }
  // 8.0.17 brought the collation of the audit tables, and the casts that read a FLOAT exactly.
  if (!isMariaDb && (major !== 8 || (minor === 0 && patch < 17))) {
    throw new AuditTrailError(`MySQL ${version} is not supported. Use 8.0.17 or a later 8.x.`);
  }
}
