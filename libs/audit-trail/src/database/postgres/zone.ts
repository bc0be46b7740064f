import type { Zone } from '../../metadata/column.js';
import { fixedZone } from '../../metadata/instants.js';
import { zoneOfParser } from '../parser-zone.js';

/** The parts of a `pg` client, and of the `pg` module, that say how times are read and written. */
export interface PgClient {
  getTypeParser(oid: number): (text: string) => unknown;
}
export interface PgModule {
  defaults?: { parseInputDatesAsUTC?: boolean };
}

const TIMESTAMP = 1114;
const TIMESTAMP_ARRAY = 1115;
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
