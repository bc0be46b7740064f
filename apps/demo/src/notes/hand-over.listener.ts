import { Injectable } from '@nestjs/common';
import { EntityListener, type EntityChangeEvent } from 'nestjs-audit-trail';
import { In } from 'typeorm';
import { Booking } from '../bookings/booking.entity.js';
import { Listing } from '../listings/listing.entity.js';
import { Note } from './note.entity.js';

/** Notes go with their listing to its new host, and back again if that is reverted. */
@Injectable()
@EntityListener({ entity: Listing })
export class HandOverListener implements EntityListener<Listing> {
  async afterUpdate({ entity, changes, manager }: EntityChangeEvent<Listing>): Promise<void> {
    if (!('hostId' in changes)) return;
    const { id, hostId } = entity;
    const bookings = await manager.findBy(Booking, { listingId: id });
    const bookingIds = In(bookings.map((booking) => booking.id));
    await manager.update(Note, { targetType: 'Listing', targetId: id }, { hostId });
    await manager.update(Note, { targetType: 'Booking', targetId: bookingIds }, { hostId });
  }
}
