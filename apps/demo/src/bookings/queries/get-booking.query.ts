import { Query, QueryHandler, type IQueryHandler } from '@nestjs/cqrs';
import type { Principal } from '../../users/principal.js';
import type { Booking } from '../booking.entity.js';
import { BookingRepository } from '../booking.repository.js';

export class GetBooking extends Query<Booking> {
  constructor(
    readonly user: Principal,
    readonly id: number,
  ) {
    super();
  }
}

@QueryHandler(GetBooking)
export class GetBookingHandler implements IQueryHandler<GetBooking> {
  constructor(private readonly bookings: BookingRepository) {}

  execute({ user, id }: GetBooking): Promise<Booking> {
    return this.bookings.get(user, id);
  }
}
