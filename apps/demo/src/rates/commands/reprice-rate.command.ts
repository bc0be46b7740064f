import { Transactional } from '@nestjs-cls/transactional';
import { Command, CommandHandler, type ICommandHandler } from '@nestjs/cqrs';
import { ListingRepository } from '../../listings/listing.repository.js';
import type { Principal } from '../../users/principal.js';
import type { GivenPrices, Rate } from '../rate.entity.js';
import { RateRepository } from '../rate.repository.js';

export class RepriceRate extends Command<Rate> {
  constructor(
    readonly user: Principal,
    readonly listingId: number,
    readonly id: number,
    readonly prices: GivenPrices,
  ) {
    super();
  }
}

@CommandHandler(RepriceRate)
export class RepriceRateHandler implements ICommandHandler<RepriceRate> {
  constructor(
    private readonly listings: ListingRepository,
    private readonly rates: RateRepository,
  ) {}

  @Transactional()
  async execute({ user, listingId, id, prices }: RepriceRate): Promise<Rate> {
    await this.listings.lockForChange(user, listingId);
    return this.rates.reprice(await this.rates.get(listingId, id), prices);
  }
}
