import { v7 as uuid } from 'uuid';
import { Attributor, type Attribution } from '../context/attributor.js';
import { Clock } from '../context/clock.js';
import type { Actor, AuditEntry } from '../entry/audit-entry.js';
import type { Json } from '../entry/json.js';
import { EntryWriter } from './entry-writer.js';
import { Secrets } from '../policy/secrets.js';
import { shorten } from './shorten.js';
import { toRecord, type EntryRow } from '../store/entry-record.js';
import type { Catalog } from '../policy/catalog.js';
import type { InTransaction } from '../transactions/session.js';

const GROUP = 'audit-trail';
/** The level tells the records that outlast erasures from the others. */
const LASTING = 'warning';

type MaintenanceEvent = Pick<AuditEntry, 'title' | 'context'> &
  Partial<Pick<AuditEntry, 'entityType' | 'entityId' | 'entityTable'>>;

interface MaintenanceLogParts {
  catalog: Catalog;
  secrets: Secrets;
  attributor: Attributor;
  clock: Clock;
  writer: EntryWriter;
  maxValueLength: number;
}

/** Records purges, erasures and exports in the log. No voter, option or scope can keep them out. */
export class MaintenanceLog {
  constructor(private readonly parts: MaintenanceLogParts) {}

  /** The entry names its actor by id alone, who may be the very person that is being erased. */
  async record(current: InTransaction, event: MaintenanceEvent): Promise<void> {
    const attribution = await this.parts.attributor.attribution();
    await this.write(current, {
      ...attribution,
      actor: nameless(attribution.actor),
      impersonator: nameless(attribution.impersonator),
      ipAddress: null,
      userAgent: null,
      level: LASTING,
      ...event,
    });
  }

  /** With names, the address and the application's context, so erasable like any entry. Gives its id. */
  async recordPersonal(
    current: InTransaction,
    event: { title: string; contexts: object[] },
  ): Promise<string> {
    const attribution = await this.parts.attributor.attribution();
    const { catalog } = this.parts;
    const values = [attribution.context, ...event.contexts].flatMap((context) =>
      Object.entries(
        this.parts.secrets.toJson(context, (value) => catalog.marksOn(value)) as Record<
          string,
          Json
        >,
      ),
    );
    const context = Object.fromEntries(
      values.map(([name, value]) => [name, shorten(value, this.parts.maxValueLength)]),
    );
    return this.write(current, { ...attribution, level: 'info', title: event.title, context });
  }

  private async write(
    { connection, transaction }: InTransaction,
    given: Omit<Attribution, 'context'> & MaintenanceEvent & Pick<AuditEntry, 'level'>,
  ): Promise<string> {
    const entry: AuditEntry = {
      id: uuid(),
      occurredAt: new Date(this.parts.clock.now()),
      transactionId: transaction.id,
      action: 'log',
      entityType: null,
      entityId: null,
      changes: {},
      group: GROUP,
      description: '',
      ...given,
    };
    await this.parts.writer.write([toRecord(entry, {})], connection, transaction);
    return entry.id;
  }
}

/** Such a record holds nothing personal, and must outlast later erasures. */
export function isMaintenanceRecord(row: EntryRow): boolean {
  return (
    row.action === 'log' &&
    row.group_name === GROUP &&
    row.level === LASTING &&
    row.actor_name === null &&
    row.ip_address === null
  );
}

function nameless(actor: Actor | null): Actor | null {
  return actor && { ...actor, name: undefined };
}
