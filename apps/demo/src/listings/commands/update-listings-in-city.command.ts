import { Transactional } from '@nestjs-cls/transactional';
import { Command, CommandHandler, type ICommandHandler } from '@nestjs/cqrs';
import type { Principal } from '../../users/principal.js';
import type { ListingColumns } from '../listing.entity.js';
import { ListingRepository } from '../listing.repository.js';
import { changeableBy } from '../ownership.js';

export class UpdateListingsInCity extends Command<{ updated: number }> {
  constructor(
    readonly user: Principal,
    readonly city: string,
    readonly changes: Partial<ListingColumns>,
  ) {
    super();
  }
}

@CommandHandler(UpdateListingsInCity)
export class UpdateListingsInCityHandler implements ICommandHandler<UpdateListingsInCity> {
  constructor(private readonly listings: ListingRepository) {}

  @Transactional()
  async execute({ user, city, changes }: UpdateListingsInCity): Promise<{ updated: number }> {
    return { updated: await this.listings.updateAll({ city, ...changeableBy(user) }, changes) };
  }
}
