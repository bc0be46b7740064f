import { Controller, Get } from '@nestjs/common';
import { QueryBus } from '@nestjs/cqrs';
import { ApiBearerAuth, ApiOperation } from '@nestjs/swagger';
import { CurrentUser } from '../auth/current-user.decorator.js';
import { GetAccount, type Account } from './get-account.query.js';
import type { Principal } from './principal.js';

@Controller('users')
@ApiBearerAuth()
export class UsersController {
  constructor(private readonly queries: QueryBus) {}

  @Get('me')
  @ApiOperation({ summary: 'Read your own account' })
  me(@CurrentUser() user: Principal): Promise<Account> {
    return this.queries.execute(new GetAccount(user.id));
  }
}
