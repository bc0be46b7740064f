import { Body, Controller, Get, Param, Put } from '@nestjs/common';
import { CommandBus, QueryBus } from '@nestjs/cqrs';
import { ApiBearerAuth, ApiOperation } from '@nestjs/swagger';
import { AuditAccess } from 'nestjs-audit-trail';
import { CurrentUser } from '../auth/current-user.decorator.js';
import { Roles } from '../auth/roles.decorator.js';
import type { Principal } from '../users/principal.js';
import { IdParam } from '../validation/id-param.js';
import { GetGuest } from './get-guest.query.js';
import { GuestDetailsDto } from './guest.dto.js';
import { Guest } from './guest.entity.js';
import type { GuestView } from './guest.view.js';
import { SaveGuest } from './save-guest.command.js';

/** Without `@AllowImpersonation()`, which would show support a guest's passport number. */
@Controller('guests')
@ApiBearerAuth()
export class GuestsController {
  constructor(
    private readonly commands: CommandBus,
    private readonly queries: QueryBus,
  ) {}

  @Put('me')
  @Roles(['guest'])
  @ApiOperation({ summary: 'Give your name and passport number' })
  save(@CurrentUser() user: Principal, @Body() details: GuestDetailsDto): Promise<GuestView> {
    return this.commands.execute(new SaveGuest(user, details));
  }

  @Get(':id')
  @AuditAccess({ entity: Guest, cooldownMs: 60_000 })
  @ApiOperation({
    summary: "Read a guest's details. That is recorded, once a minute for each reader",
  })
  get(@CurrentUser() user: Principal, @Param() { id }: IdParam): Promise<GuestView> {
    return this.queries.execute(new GetGuest(user, id));
  }
}
