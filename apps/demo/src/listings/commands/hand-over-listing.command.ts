import { Transactional } from '@nestjs-cls/transactional';
import { UnprocessableEntityException } from '@nestjs/common';
import { Command, CommandHandler, type ICommandHandler } from '@nestjs/cqrs';
import type { Principal } from '../../users/principal.js';
import { UserRepository } from '../../users/user.repository.js';
import { ListingRepository } from '../listing.repository.js';
import { listingView, type ListingView } from '../listing.view.js';

export class HandOverListing extends Command<ListingView> {
  constructor(
    readonly user: Principal,
    readonly id: number,
    /** The new host's. */
    readonly username: string,
  ) {
    super();
  }
}

@CommandHandler(HandOverListing)
export class HandOverListingHandler implements ICommandHandler<HandOverListing> {
  constructor(
    private readonly listings: ListingRepository,
    private readonly users: UserRepository,
  ) {}

  @Transactional()
  async execute({ user, id, username }: HandOverListing): Promise<ListingView> {
    const host = await this.users.findByUsername(username);
    if (host?.role !== 'host') {
      throw new UnprocessableEntityException(`username ${username} is not that of a host`);
    }
    await this.listings.lockForChange(user, id, host.id);
    await this.listings.update(id, { hostId: host.id });
    return listingView(await this.listings.get(user, id));
  }
}
