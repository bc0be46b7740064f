import { Injectable } from '@nestjs/common';
import { AuditContributor, type AuditChange, type AuditContribution } from 'nestjs-audit-trail';
import { Booking } from './booking.entity.js';

/** Titles a change of status in the words of the business, and makes a cancellation stand out. */
@Injectable()
@AuditContributor()
export class BookingStatusContributor implements AuditContributor {
  contribute({ action, entity, changes }: AuditChange): AuditContribution | undefined {
    if (!(entity instanceof Booking) || action !== 'update' || !('status' in changes)) return;
    return {
      title: `Booking ${entity.number} is ${entity.status}`,
      level: entity.status === 'cancelled' ? 'warning' : undefined,
    };
  }
}
