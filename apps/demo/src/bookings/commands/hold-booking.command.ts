import { Transactional } from '@nestjs-cls/transactional';
import { NotFoundException } from '@nestjs/common';
import { Command, CommandHandler, type ICommandHandler } from '@nestjs/cqrs';
import { ListingRepository } from '../../listings/listing.repository.js';
import type { Principal } from '../../users/principal.js';
import type { Booking, NewBooking } from '../booking.entity.js';
import { BookingFactory } from '../booking.factory.js';
import { BookingRepository } from '../booking.repository.js';

export class HoldBooking extends Command<Booking> {
  constructor(
    readonly user: Principal,
    readonly wanted: NewBooking,
  ) {
    super();
  }
}

@CommandHandler(HoldBooking)
export class HoldBookingHandler implements ICommandHandler<HoldBooking> {
  constructor(
    private readonly listings: ListingRepository,
    private readonly bookings: BookingRepository,
    private readonly factory: BookingFactory,
  ) {}

  /** Of two guests who want the same nights, the second waits for the lock and is then refused. */
  @Transactional()
  async execute({ user, wanted }: HoldBooking): Promise<Booking> {
    const listing = await this.listings.lock(wanted.listingId);
    if (!listing.published) throw new NotFoundException(`There is no listing ${listing.id}`);
    const id = await this.bookings.add(await this.factory.hold(listing, user.id, wanted));
    return this.bookings.get(user, id);
  }
}
