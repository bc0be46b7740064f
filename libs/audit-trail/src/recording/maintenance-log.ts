import { v7 as uuid } from 'uuid';
import type { Attribution, Attributor } from '../context/attributor.js';
import type { Clock } from '../context/clock.js';
import type { Actor, AuditEntry } from '../entry/audit-entry.js';
import type { Json } from '../entry/json.js';
import type { EntryWriter } from './entry-writer.js';
import type { Secrets } from '../policy/secrets.js';
import { shorten } from '../entry/shorten.js';
import { toRecord, type EntryRow } from '../store/entry-record.js';
import type { Catalog } from '../policy/catalog.js';
import type { InTransaction } from '../transactions/session.js';

const GROUP = 'audit-trail';
/** Marks the maintenance entries that an erasure must keep. */
const PERMANENT_LEVEL = 'warning';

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

  /** Stores only the actor's id, since the actor may be the person who is being erased. */
  async record(current: InTransaction, event: MaintenanceEvent): Promise<void> {
    const attribution = await this.parts.attributor.attribution();
    await this.write(current, {
      ...attribution,
      actor: withoutName(attribution.actor),
      impersonator: withoutName(attribution.impersonator),
      ipAddress: null,
      userAgent: null,
      level: PERMANENT_LEVEL,
      ...event,
    });
  }

  /** Also stores names, the IP address and the context, so the entry is erasable. Returns its id. */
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

/** Whether `record()` wrote this entry. It holds no personal data, and erasures must keep it. */
export function isMaintenanceRecord(row: EntryRow): boolean {
  return (
    row.action === 'log' &&
    row.group_name === GROUP &&
    row.level === PERMANENT_LEVEL &&
    row.actor_name === null &&
    row.ip_address === null
  );
}

function withoutName(actor: Actor | null): Actor | null {
  return actor && { ...actor, name: undefined };
}
