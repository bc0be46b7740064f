import { Transactional } from '@nestjs-cls/transactional';
import { Command, CommandHandler, type ICommandHandler } from '@nestjs/cqrs';
import type { Principal } from '../../users/principal.js';
import { ListingRepository } from '../listing.repository.js';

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

  @Transactional()
  async execute({ user, id }: DeleteListing): Promise<void> {
    await this.listings.lockForChange(user, id);
    await this.listings.delete(id);
  }
}
