import { Command, CommandHandler, type ICommandHandler } from '@nestjs/cqrs';
import type { Principal } from '../../users/principal.js';
import { ListingRepository } from '../listing.repository.js';
import { assertMayChange } from '../ownership.js';

export class DeleteListing extends Command<void> {
  constructor(
    readonly user: Principal,
    readonly id: number,
  ) {
    super();
  }
}

@CommandHandler(DeleteListing)
export class DeleteListingHandler implements ICommandHandler<DeleteListing> {
  constructor(private readonly listings: ListingRepository) {}

  async execute({ user, id }: DeleteListing): Promise<void> {
    assertMayChange(user, await this.listings.get(id));
    await this.listings.delete(id);
  }
}
