import { TransactionHost } from '@nestjs-cls/transactional';
import type { TransactionalAdapterTypeOrm } from '@nestjs-cls/transactional-adapter-typeorm';
import { Injectable, NotFoundException, UnprocessableEntityException } from '@nestjs/common';
import type { Repository } from 'typeorm';
import { HouseRule, MAX_RULES, type NewRule, type RuleChanges } from './house-rule.entity.js';

/** Each method writes one rule. Its siblings are the business of `RuleOrderListener`. */
@Injectable()
export class HouseRuleRepository {
  constructor(private readonly txHost: TransactionHost<TransactionalAdapterTypeOrm>) {}

  private get rules(): Repository<HouseRule> {
    return this.txHost.tx.getRepository(HouseRule);
  }

  /** All of them: there are at most `MAX_RULES`. */
  find(listingId: number): Promise<HouseRule[]> {
    return this.rules.find({ where: { listingId }, order: { position: 'ASC' } });
  }

  async get(listingId: number, id: number): Promise<HouseRule> {
    const rule = await this.rules.findOneBy({ id, listingId });
    if (!rule) throw new NotFoundException(`Listing ${listingId} has no house rule ${id}`);
    return rule;
  }

  async add(listingId: number, { text, position }: NewRule): Promise<HouseRule> {
    const last = (await this.rules.countBy({ listingId })) + 1;
    if (last > MAX_RULES) {
      throw new UnprocessableEntityException(`A listing has at most ${MAX_RULES} house rules`);
    }
    assertWithin(last, position);
    return this.rules.save(this.rules.create({ listingId, text, position: position ?? last }));
  }

  async update({ id, listingId }: HouseRule, changes: RuleChanges): Promise<HouseRule> {
    assertWithin(await this.rules.countBy({ listingId }), changes.position);
    await this.rules.update({ id }, changes);
    return this.get(listingId, id);
  }

  async delete({ id }: HouseRule): Promise<void> {
    await this.rules.delete({ id });
  }
}

function assertWithin(last: number, position: number | undefined): void {
  if (position === undefined || position <= last) return;
  throw new UnprocessableEntityException(`position must be at most ${last}`);
}
