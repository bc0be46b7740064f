import { Transactional } from '@nestjs-cls/transactional';
import { Command, CommandHandler, type ICommandHandler } from '@nestjs/cqrs';
import { ListingRepository } from '../../listings/listing.repository.js';
import type { Principal } from '../../users/principal.js';
import { RateRepository } from '../rate.repository.js';

export class DeleteRate extends Command<void> {
  constructor(
    readonly user: Principal,
    readonly listingId: number,
    readonly id: number,
  ) {
    super();
  }
}

@CommandHandler(DeleteRate)
export class DeleteRateHandler implements ICommandHandler<DeleteRate> {
  constructor(
    private readonly listings: ListingRepository,
    private readonly rates: RateRepository,
  ) {}

  @Transactional()
  async execute({ user, listingId, id }: DeleteRate): Promise<void> {
    await this.listings.lockForChange(user, listingId);
    await this.rates.delete(await this.rates.get(listingId, id));
  }
}
