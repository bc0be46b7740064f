import { EventsHandler, type IEventHandler } from '@nestjs/cqrs';
import { AuditEntryRecorded, type AuditEntry } from 'nestjs-audit-trail';
import { Notifier } from './notifier.js';

const PRICE_FIELD = /^(nightlyPrice$|prices\.)/;

/** Hears of a price change once it has committed, whether by a request, a bulk update or a revert. */
@EventsHandler(AuditEntryRecorded)
export class PriceChangeHandler implements IEventHandler<AuditEntryRecorded> {
  constructor(private readonly notifier: Notifier) {}

  async handle({ entry }: AuditEntryRecorded): Promise<void> {
    if (entry.action !== 'update' || entry.context.sample) return;
    const changes = Object.entries(entry.changes).flatMap(([field, change]) =>
      PRICE_FIELD.test(field) && 'old' in change
        ? [`${field} from ${JSON.stringify(change.old)} to ${JSON.stringify(change.new)}`]
        : [],
    );
    if (changes.length === 0) return;
    await this.notifier.notify(
      `${authorOf(entry)} changed ${entry.entityType} ${entry.entityId}: ${changes.join(', ')}`,
    );
  }
}

function authorOf({ actor, impersonator }: AuditEntry): string {
  const name = actor?.name ?? actor?.id ?? 'Somebody';
  return impersonator ? `${impersonator.name ?? impersonator.id} as ${name}` : name;
}
