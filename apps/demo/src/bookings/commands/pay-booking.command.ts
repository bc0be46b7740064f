import { Transactional } from '@nestjs-cls/transactional';
import { ConflictException, UnprocessableEntityException } from '@nestjs/common';
import { Command, CommandHandler, type ICommandHandler } from '@nestjs/cqrs';
import { fromCents, toCents, type Amount } from '../../money/money.js';
import type { Principal } from '../../users/principal.js';
import type { Booking } from '../booking.entity.js';
import { BookingRepository } from '../booking.repository.js';

export class PayBooking extends Command<Booking> {
  constructor(
    readonly user: Principal,
    readonly id: number,
    readonly amount: Amount,
  ) {
    super();
  }
}

@CommandHandler(PayBooking)
export class PayBookingHandler implements ICommandHandler<PayBooking> {
  constructor(private readonly bookings: BookingRepository) {}

  @Transactional()
  async execute({ user, id, amount }: PayBooking): Promise<Booking> {
    const booking = await this.bookings.lock(user, id);
    if (booking.status !== 'confirmed') {
      throw new ConflictException(`Booking ${booking.number} is ${booking.status}, not confirmed`);
    }
    const due = toCents(booking.total) - toCents(booking.amountPaid);
    if (toCents(amount) === 0n || toCents(amount) > due) {
      throw new UnprocessableEntityException(
        `amount must be more than 0, and at most the ${fromCents(due)} that is due`,
      );
    }
    await this.bookings.addPayment(booking, 'instalment', amount);
    return this.bookings.get(user, id);
  }
}
