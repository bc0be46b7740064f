import type { ColumnMetadata, Zone } from '../metadata/column.js';
import { fixedZone } from '../metadata/instants.js';

/** The parts of a `pg` client, and of the `pg` module, that say how times are read and written. */
export interface PgClient {
  getTypeParser(oid: number): (text: string) => unknown;
}
export interface PgModule {
  defaults?: { parseInputDatesAsUTC?: boolean };
}

export type TypeCast = (field: { name: string }, next: () => unknown) => unknown;

/** The same for a `mysql2` connection. */
export interface MysqlConfig {
  timezone?: string;
  typeCast?: boolean | TypeCast;
}

const TIMESTAMP = 1114;
const TIMESTAMP_ARRAY = 1115;
const MAX_OFFSET = 24 * 3_600_000;
const [LOCAL, UTC] = [fixedZone(''), fixedZone('Z')];

/** The parser is looked up at each use, as an application may set its own after the boot. */
export function postgresZone(client: PgClient, pg: PgModule): Zone {
  return zoneOfParser(
    (wallTime, { isArray }) =>
      isArray
        ? (client.getTypeParser(TIMESTAMP_ARRAY)(`{"${wallTime}"}`) as unknown[])[0]
        : client.getTypeParser(TIMESTAMP)(wallTime),
    (...time) => (pg.defaults?.parseInputDatesAsUTC ? UTC : LOCAL)(...time),
  );
}

export function mariaDbZone({ timezone = '', typeCast }: MysqlConfig): Zone {
  const offset = timezone.replace(' ', '+');
  const written = fixedZone(/^(Z|[+-]\d\d:\d\d)$/.test(offset) ? offset : '');
  if (typeof typeCast !== 'function') return written;

  return zoneOfParser((wallTime, column) => {
    const field = {
      type: column.type === 'timestamp' ? 'TIMESTAMP' : 'DATETIME',
      name: column.databaseName,
      table: column.entityMetadata.tableName,
      length: wallTime.length,
      string: () => wallTime,
      buffer: () => Buffer.from(wallTime),
    };
    return typeCast(field, () => new Date(written(wallTime, column)));
  }, written);
}

/**
 * The zone in which the application's parser reads. Where that gives no instant, such as text
 * without an offset, a stored time means what the driver has `written` it to mean.
 */
function zoneOfParser(
  parse: (wallTime: string, column: ColumnMetadata) => unknown,
  written: Zone,
): Zone {
  return (wallTime, column) => {
    try {
      const time = timeIn(parse(wallTime, column));
      if (Math.abs(time - UTC(wallTime, column)) < MAX_OFFSET) return time;
    } catch {
      // A parser that fails, or an object that is no number, must not fail the write.
    }
    return written(wallTime, column);
  };
}

/** The objects of Day.js, Luxon and Moment count as numbers, as a `Date` does. */
function timeIn(parsed: unknown): number {
  if (typeof parsed !== 'string') return Number(parsed);
  return /:\d\d(\.\d+)? ?(Z|UTC|[+-][\d:]+)$/.test(parsed) ? Date.parse(parsed) : NaN;
}
