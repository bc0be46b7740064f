import { Transactional } from '@nestjs-cls/transactional';
import { ConflictException } from '@nestjs/common';
import { Command, CommandHandler, type ICommandHandler } from '@nestjs/cqrs';
import { Clock } from 'nestjs-audit-trail';
import type { Principal } from '../../users/principal.js';
import type { Booking } from '../booking.entity.js';
import { BookingRepository } from '../booking.repository.js';

export class ConfirmBooking extends Command<Booking> {
  constructor(
    readonly user: Principal,
    readonly id: number,
  ) {
    super();
  }
}

@CommandHandler(ConfirmBooking)
export class ConfirmBookingHandler implements ICommandHandler<ConfirmBooking> {
  constructor(
    private readonly bookings: BookingRepository,
    private readonly clock: Clock,
  ) {}

  @Transactional()
  async execute({ user, id }: ConfirmBooking): Promise<Booking> {
    const booking = await this.bookings.lock(user, id);
    const { number, status, expiresAt } = booking;
    if (status !== 'held') throw new ConflictException(`Booking ${number} is ${status} already`);
    if (expiresAt && expiresAt <= this.clock.now()) {
      throw new ConflictException(`The hold of ${number} expired at ${expiresAt.toISOString()}`);
    }
    await this.bookings.settle(booking, 'confirmed');
    return this.bookings.get(user, id);
  }
}
