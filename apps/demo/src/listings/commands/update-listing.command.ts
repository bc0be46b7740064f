import { Command, CommandHandler, type ICommandHandler } from '@nestjs/cqrs';
import type { Principal } from '../../users/principal.js';
import type { Listing, ListingChanges } from '../listing.entity.js';
import { ListingRepository } from '../listing.repository.js';
import { assertMayChange } from '../ownership.js';

export class UpdateListing extends Command<Listing> {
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

  async execute({ user, id, changes }: UpdateListing): Promise<Listing> {
    assertMayChange(user, await this.listings.get(id));
    return this.listings.update(id, changes);
  }
}
