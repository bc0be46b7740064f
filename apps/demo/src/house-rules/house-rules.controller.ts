import {
  Body,
  Controller,
  Delete,
  Get,
  HttpCode,
  HttpStatus,
  Param,
  Patch,
  Post,
} from '@nestjs/common';
import { CommandBus, QueryBus } from '@nestjs/cqrs';
import { ApiBearerAuth, ApiOperation } from '@nestjs/swagger';
import { CurrentUser } from '../auth/current-user.decorator.js';
import { Roles } from '../auth/roles.decorator.js';
import { AllowImpersonation } from '../impersonation/allow-impersonation.decorator.js';
import { ListingParam } from '../listings/dto/listing-param.js';
import type { Principal } from '../users/principal.js';
import { IdParam } from '../validation/id-param.js';
import { NotEmptyPipe } from '../validation/not-empty.pipe.js';
import { AddRule } from './commands/add-rule.command.js';
import { DeleteRule } from './commands/delete-rule.command.js';
import { UpdateRule } from './commands/update-rule.command.js';
import { CreateRuleDto, RuleParam, UpdateRuleDto } from './house-rule.dto.js';
import type { HouseRule } from './house-rule.entity.js';
import { FindRules } from './queries/find-rules.query.js';

@Controller('listings')
@AllowImpersonation()
@ApiBearerAuth()
export class HouseRulesController {
  constructor(
    private readonly commands: CommandBus,
    private readonly queries: QueryBus,
  ) {}

  @Get(':id/rules')
  @ApiOperation({ summary: "Read a listing's house rules, in their order" })
  find(@CurrentUser() user: Principal, @Param() { id }: ListingParam): Promise<HouseRule[]> {
    return this.queries.execute(new FindRules(user, id));
  }

  @Post(':id/rules')
  @Roles(['host', 'admin'])
  @ApiOperation({ summary: 'Add a house rule' })
  add(
    @CurrentUser() user: Principal,
    @Param() { id }: IdParam,
    @Body() rule: CreateRuleDto,
  ): Promise<HouseRule> {
    return this.commands.execute(new AddRule(user, id, rule));
  }

  @Patch(':id/rules/:ruleId')
  @Roles(['host', 'admin'])
  @ApiOperation({ summary: 'Move or reword a house rule' })
  update(
    @CurrentUser() user: Principal,
    @Param() { id, ruleId }: RuleParam,
    @Body(NotEmptyPipe) changes: UpdateRuleDto,
  ): Promise<HouseRule> {
    return this.commands.execute(new UpdateRule(user, id, ruleId, changes));
  }

  @Delete(':id/rules/:ruleId')
  @Roles(['host', 'admin'])
  @HttpCode(HttpStatus.NO_CONTENT)
  @ApiOperation({ summary: 'Delete a house rule' })
  delete(@CurrentUser() user: Principal, @Param() { id, ruleId }: RuleParam): Promise<void> {
    return this.commands.execute(new DeleteRule(user, id, ruleId));
  }
}
