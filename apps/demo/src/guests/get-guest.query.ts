import { NotFoundException } from '@nestjs/common';
import { Query, QueryHandler, type IQueryHandler } from '@nestjs/cqrs';
import { BookingRepository } from '../bookings/booking.repository.js';
import type { Principal } from '../users/principal.js';
import { GuestRepository } from './guest.repository.js';
import { guestView, type GuestView } from './guest.view.js';

export class GetGuest extends Query<GuestView> {
  constructor(
    readonly user: Principal,
    readonly id: number,
  ) {
    super();
  }
}

@QueryHandler(GetGuest)
export class GetGuestHandler implements IQueryHandler<GetGuest> {
  constructor(
    private readonly guests: GuestRepository,
    private readonly bookings: BookingRepository,
  ) {}

  async execute({ user, id }: GetGuest): Promise<GuestView> {
    const guest = (await this.maySee(user, id)) ? await this.guests.findById(id) : null;
    if (!guest) throw new NotFoundException(`There are no details of guest ${id}`);
    if (user.id !== id) return guestView(guest);
    return { ...guestView(guest), passportNumber: this.guests.passportNumberOf(guest) };
  }

  private async maySee(user: Principal, guestId: number): Promise<boolean> {
    if (user.role === 'host') return this.bookings.anyBetween(user.id, guestId);
    return user.role === 'admin' || user.id === guestId;
  }
}
