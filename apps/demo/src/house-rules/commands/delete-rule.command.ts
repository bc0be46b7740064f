import { Transactional } from '@nestjs-cls/transactional';
import { Command, CommandHandler, type ICommandHandler } from '@nestjs/cqrs';
import { ListingRepository } from '../../listings/listing.repository.js';
import type { Principal } from '../../users/principal.js';
import { HouseRuleRepository } from '../house-rule.repository.js';

export class DeleteRule extends Command<void> {
  constructor(
    readonly user: Principal,
    readonly listingId: number,
    readonly id: number,
  ) {
    super();
  }
}

@CommandHandler(DeleteRule)
export class DeleteRuleHandler implements ICommandHandler<DeleteRule> {
  constructor(
    private readonly listings: ListingRepository,
    private readonly rules: HouseRuleRepository,
  ) {}

  @Transactional()
  async execute({ user, listingId, id }: DeleteRule): Promise<void> {
    await this.listings.lockForChange(user, listingId);
    await this.rules.delete(await this.rules.get(listingId, id));
  }
}
