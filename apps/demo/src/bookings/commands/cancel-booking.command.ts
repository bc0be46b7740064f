import { Transactional } from '@nestjs-cls/transactional';
import { ConflictException } from '@nestjs/common';
import { Command, CommandHandler, type ICommandHandler } from '@nestjs/cqrs';
import { fromCents, toCents } from '../../money/money.js';
import type { Principal } from '../../users/principal.js';
import type { Booking } from '../booking.entity.js';
import { BookingRepository } from '../booking.repository.js';

export class CancelBooking extends Command<Booking> {
  constructor(
    readonly user: Principal,
    readonly id: number,
  ) {
    super();
  }
}

@CommandHandler(CancelBooking)
export class CancelBookingHandler implements ICommandHandler<CancelBooking> {
  constructor(private readonly bookings: BookingRepository) {}

  @Transactional()
  async execute({ user, id }: CancelBooking): Promise<Booking> {
    const booking = await this.bookings.lock(user, id);
    if (booking.status === 'cancelled') {
      throw new ConflictException(`Booking ${booking.number} is cancelled already`);
    }
    await this.bookings.settle(booking, 'cancelled');
    const paid = toCents(booking.amountPaid);
    if (paid > 0n) await this.bookings.addPayment(booking, 'refund', fromCents(-paid));
    return this.bookings.get(user, id);
  }
}
