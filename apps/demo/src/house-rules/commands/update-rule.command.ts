import { Transactional } from '@nestjs-cls/transactional';
import { Command, CommandHandler, type ICommandHandler } from '@nestjs/cqrs';
import { ListingRepository } from '../../listings/listing.repository.js';
import type { Principal } from '../../users/principal.js';
import type { HouseRule, RuleChanges } from '../house-rule.entity.js';
import { HouseRuleRepository } from '../house-rule.repository.js';

export class UpdateRule extends Command<HouseRule> {
  constructor(
    readonly user: Principal,
    readonly listingId: number,
    readonly id: number,
    readonly changes: RuleChanges,
  ) {
    super();
  }
}

@CommandHandler(UpdateRule)
export class UpdateRuleHandler implements ICommandHandler<UpdateRule> {
  constructor(
    private readonly listings: ListingRepository,
    private readonly rules: HouseRuleRepository,
  ) {}

  @Transactional()
  async execute({ user, listingId, id, changes }: UpdateRule): Promise<HouseRule> {
    await this.listings.lockForChange(user, listingId);
    return this.rules.update(await this.rules.get(listingId, id), changes);
  }
}
