import { Query, QueryHandler, type IQueryHandler } from '@nestjs/cqrs';
import { ListingRepository, type ListingKey } from '../../listings/listing.repository.js';
import type { Principal } from '../../users/principal.js';
import type { HouseRule } from '../house-rule.entity.js';
import { HouseRuleRepository } from '../house-rule.repository.js';

export class FindRules extends Query<HouseRule[]> {
  constructor(
    readonly user: Principal,
    readonly listing: ListingKey,
  ) {
    super();
  }
}

@QueryHandler(FindRules)
export class FindRulesHandler implements IQueryHandler<FindRules> {
  constructor(
    private readonly listings: ListingRepository,
    private readonly rules: HouseRuleRepository,
  ) {}

  async execute({ user, listing }: FindRules): Promise<HouseRule[]> {
    const { id } = await this.listings.get(user, listing);
    return this.rules.find(id);
  }
}
