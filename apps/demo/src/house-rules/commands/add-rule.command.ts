import { Transactional } from '@nestjs-cls/transactional';
import { Command, CommandHandler, type ICommandHandler } from '@nestjs/cqrs';
import { ListingRepository } from '../../listings/listing.repository.js';
import type { Principal } from '../../users/principal.js';
import type { HouseRule, NewRule } from '../house-rule.entity.js';
import { HouseRuleRepository } from '../house-rule.repository.js';

export class AddRule extends Command<HouseRule> {
  constructor(
    readonly user: Principal,
    readonly listingId: number,
    readonly rule: NewRule,
  ) {
    super();
  }
}

@CommandHandler(AddRule)
export class AddRuleHandler implements ICommandHandler<AddRule> {
  constructor(
    private readonly listings: ListingRepository,
    private readonly rules: HouseRuleRepository,
  ) {}

  @Transactional()
  async execute({ user, listingId, rule }: AddRule): Promise<HouseRule> {
    await this.listings.lockForChange(user, listingId);
    return this.rules.add(listingId, rule);
  }
}
