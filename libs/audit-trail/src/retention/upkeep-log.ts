import { Injectable } from '@nestjs/common';
import { v7 as uuid } from 'uuid';
import type { Unit } from '../capture/unit.js';
import { Attributor } from '../context/attributor.js';
import { Clock } from '../context/clock.js';
import type { Actor, AuditEntry } from '../entry/audit-entry.js';
import { EntryWriter } from '../recording/entry-writer.js';
import { toRecord, type EntryRow } from '../store/entry-record.js';

const GROUP = 'audit-trail';

type Event = Pick<AuditEntry, 'title' | 'context'> &
  Partial<Pick<AuditEntry, 'entityType' | 'entityId'>>;

/** Records purges and erasures in the log itself. No voter, option or scope can keep them out. */
@Injectable()
export class UpkeepLog {
  constructor(
    private readonly attributor: Attributor,
    private readonly clock: Clock,
    private readonly writer: EntryWriter,
  ) {}

  /** The entry names its actor by id alone, who may be the very person that is being erased. */
  async record({ link, transaction }: Unit, event: Event): Promise<void> {
    const { actor, impersonator, tenantId, requestId } = await this.attributor.attribution();
    const entry: AuditEntry = {
      id: uuid(),
      occurredAt: new Date(this.clock.now()),
      transactionId: transaction.id,
      action: 'log',
      entityType: null,
      entityId: null,
      changes: {},
      actor: nameless(actor),
      impersonator: nameless(impersonator),
      tenantId,
      requestId,
      ipAddress: null,
      userAgent: null,
      level: 'warning',
      group: GROUP,
      description: '',
      ...event,
    };
    await this.writer.write([toRecord(entry, {})], link, transaction);
  }
}

/** Such a record holds nothing personal, and must outlast later erasures. */
export function isUpkeepRecord(row: EntryRow): boolean {
  return (
    row.action === 'log' &&
    row.group_name === GROUP &&
    row.actor_name === null &&
    row.ip_address === null
  );
}

function nameless(actor: Actor | null): Actor | null {
  return actor && { ...actor, name: undefined };
}
