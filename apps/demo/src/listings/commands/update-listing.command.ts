import { Transactional } from '@nestjs-cls/transactional';
import { Command, CommandHandler, type ICommandHandler } from '@nestjs/cqrs';
import type { Principal } from '../../users/principal.js';
import type { ListingChanges } from '../listing.entity.js';
import { ListingRepository } from '../listing.repository.js';
import { listingView, type ListingView } from '../listing.view.js';

export class UpdateListing extends Command<ListingView> {
  constructor(
    readonly user: Principal,
    readonly id: number,
    readonly changes: ListingChanges,
  ) {
    super();
  }
}

@CommandHandler(UpdateListing)
export class UpdateListingHandler implements ICommandHandler<UpdateListing> {
  constructor(private readonly listings: ListingRepository) {}

  @Transactional()
  async execute({ user, id, changes }: UpdateListing): Promise<ListingView> {
    await this.listings.lockForChange(user, id);
    await this.listings.update(id, changes);
    return listingView(await this.listings.get(user, id));
  }
}
