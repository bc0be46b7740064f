import type { Zone } from '../../metadata/column.js';
import { fixedZone } from '../../metadata/instants.js';
import { zoneOfParser } from '../parser-zone.js';

export type TypeCast = (field: { name: string }, next: () => unknown) => unknown;

/** The options of a `mysql2` connection that say how times are read and written. */
export interface MysqlConfig {
  timezone?: string;
  typeCast?: boolean | TypeCast;
}

export function mysqlZone({ timezone = '', typeCast }: MysqlConfig): Zone {
  const offset = timezone.replace(' ', '+');
  const writeZone = fixedZone(/^(Z|[+-]\d\d:\d\d)$/.test(offset) ? offset : '');
  if (typeof typeCast !== 'function') return writeZone;

  return zoneOfParser((wallTime, column) => {
    const field = {
      type: column.type === 'timestamp' ? 'TIMESTAMP' : 'DATETIME',
      name: column.databaseName,
      table: column.entityMetadata.tableName,
      length: wallTime.length,
      string: () => wallTime,
      buffer: () => Buffer.from(wallTime),
    };
    return typeCast(field, () => new Date(writeZone(wallTime, column)));
  }, writeZone);
}
