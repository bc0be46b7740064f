import { ConflictException, Injectable } from '@nestjs/common';
import { Clock, EntityListener, type EntityChangeEvent } from 'nestjs-audit-trail';
import { LessThan, MoreThan } from 'typeorm';
import { Booking } from './booking.entity.js';

/**
 * A night goes to one booking, on every write path: reverting a cancellation is refused too, if the
 * nights have been taken since. Concurrent bookings see each other since they lock their listing.
 */
@Injectable()
@EntityListener({ entity: Booking })
export class DoubleBookingListener implements EntityListener<Booking> {
  constructor(private readonly clock: Clock) {}

  afterInsert(event: EntityChangeEvent<Booking>): Promise<void> {
    return this.refuseTakenNights(event);
  }

  afterUpdate(event: EntityChangeEvent<Booking>): Promise<void> {
    return this.refuseTakenNights(event);
  }

  private async refuseTakenNights({ entity, manager }: EntityChangeEvent<Booking>): Promise<void> {
    const { id, listingId, from, to } = entity;
    const sameNights = { listingId, from: LessThan(to), to: MoreThan(from) };
    const occupants = await manager.findBy(Booking, [
      { ...sameNights, status: 'confirmed' },
      { ...sameNights, status: 'held', expiresAt: MoreThan(this.clock.now()) },
    ]);
    if (occupants.length > 1 && occupants.some((booking) => booking.id === id)) {
      throw new ConflictException('from and to include nights that are taken');
    }
  }
}
