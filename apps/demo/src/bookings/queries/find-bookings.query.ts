import { Query, QueryHandler, type IQueryHandler } from '@nestjs/cqrs';
import type { Page, PageRequest } from '../../paging/page.js';
import type { Principal } from '../../users/principal.js';
import type { Booking } from '../booking.entity.js';
import { BookingRepository } from '../booking.repository.js';

export class FindBookings extends Query<Page<Booking>> {
  constructor(
    readonly user: Principal,
    readonly page: PageRequest,
  ) {
    super();
  }
}

@QueryHandler(FindBookings)
export class FindBookingsHandler implements IQueryHandler<FindBookings> {
  constructor(private readonly bookings: BookingRepository) {}

  execute({ user, page }: FindBookings): Promise<Page<Booking>> {
    return this.bookings.find(user, page);
  }
}
