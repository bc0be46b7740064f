import { Module } from '@nestjs/common';
import { TypeOrmModule } from '@nestjs/typeorm';
import { ListingsModule } from '../listings/listings.module.js';
import { AddRuleHandler } from './commands/add-rule.command.js';
import { DeleteRuleHandler } from './commands/delete-rule.command.js';
import { UpdateRuleHandler } from './commands/update-rule.command.js';
import { HouseRule } from './house-rule.entity.js';
import { HouseRuleRepository } from './house-rule.repository.js';
import { HouseRulesController } from './house-rules.controller.js';
import { FindRulesHandler } from './queries/find-rules.query.js';
import { RuleOrderListener } from './rule-order.listener.js';

@Module({
  imports: [TypeOrmModule.forFeature([HouseRule]), ListingsModule],
  controllers: [HouseRulesController],
  providers: [
    HouseRuleRepository,
    RuleOrderListener,
    AddRuleHandler,
    UpdateRuleHandler,
    DeleteRuleHandler,
    FindRulesHandler,
  ],
})
export class HouseRulesModule {}
