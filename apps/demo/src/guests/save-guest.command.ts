import { Transactional } from '@nestjs-cls/transactional';
import { Command, CommandHandler, type ICommandHandler } from '@nestjs/cqrs';
import type { Principal } from '../users/principal.js';
import type { GuestDetails } from './guest.entity.js';
import { GuestRepository } from './guest.repository.js';
import { guestView, type GuestView } from './guest.view.js';

export class SaveGuest extends Command<GuestView> {
  constructor(
    readonly user: Principal,
    readonly details: GuestDetails,
  ) {
    super();
  }
}

@CommandHandler(SaveGuest)
export class SaveGuestHandler implements ICommandHandler<SaveGuest> {
  constructor(private readonly guests: GuestRepository) {}

  @Transactional()
  async execute({ user, details }: SaveGuest): Promise<GuestView> {
    return guestView(await this.guests.save(user.id, details));
  }
}
