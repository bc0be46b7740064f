import { Transactional } from '@nestjs-cls/transactional';
import { Command, CommandHandler, type ICommandHandler } from '@nestjs/cqrs';
import type { Principal } from '../../users/principal.js';
import type { NewListing } from '../listing.entity.js';
import { ListingRepository } from '../listing.repository.js';
import { listingView, type ListingView } from '../listing.view.js';

export class CreateListing extends Command<ListingView> {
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

  /** Gives the listing as it was stored, with a price of "80" as "80.00". */
  @Transactional()
  async execute({ user, details }: CreateListing): Promise<ListingView> {
    const id = await this.listings.add(details, user.id);
    return listingView(await this.listings.get(user, id));
  }
}
