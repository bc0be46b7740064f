import { Transactional } from '@nestjs-cls/transactional';
import { Command, CommandHandler, type ICommandHandler } from '@nestjs/cqrs';
import { ListingRepository } from '../../listings/listing.repository.js';
import type { Principal } from '../../users/principal.js';
import type { NewRate, Rate } from '../rate.entity.js';
import { RateRepository } from '../rate.repository.js';

export class AddRate extends Command<Rate> {
  constructor(
    readonly user: Principal,
    readonly listingId: number,
    readonly rate: NewRate,
  ) {
    super();
  }
}

@CommandHandler(AddRate)
export class AddRateHandler implements ICommandHandler<AddRate> {
  constructor(
    private readonly listings: ListingRepository,
    private readonly rates: RateRepository,
  ) {}

  @Transactional()
  async execute({ user, listingId, rate }: AddRate): Promise<Rate> {
    await this.listings.lockForChange(user, listingId);
    return this.rates.add(listingId, rate);
  }
}
