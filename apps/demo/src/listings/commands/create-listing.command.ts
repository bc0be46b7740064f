import { Command, CommandHandler, type ICommandHandler } from '@nestjs/cqrs';
import type { Principal } from '../../users/principal.js';
import type { Listing, NewListing } from '../listing.entity.js';
import { ListingRepository } from '../listing.repository.js';

export class CreateListing extends Command<Listing> {
  constructor(
    readonly user: Principal,
    readonly details: NewListing,
  ) {
    super();
  }
}

@CommandHandler(CreateListing)
export class CreateListingHandler implements ICommandHandler<CreateListing> {
  constructor(private readonly listings: ListingRepository) {}

  execute({ user, details }: CreateListing): Promise<Listing> {
    return this.listings.add(details, user.id);
  }
}
