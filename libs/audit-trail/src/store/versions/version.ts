import type { Link } from '../../dialects/link.js';
import type { Storage } from '../../dialects/storage.js';
import type { AuditTables } from '../audit-tables.js';

/** One step in the history of the library's tables. */
export interface Version {
  number: number;
  name: string;
  /** Places it among the application's own migrations. */
  timestamp: number;
  /** Can run again after it has run, wholly or in part: MariaDB cannot roll DDL back. */
  up(link: Link, tables: AuditTables, storage: Storage): Promise<void>;
  down(link: Link, tables: AuditTables): Promise<void>;
}
