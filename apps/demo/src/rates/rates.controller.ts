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
  Query,
} from '@nestjs/common';
import { CommandBus, QueryBus } from '@nestjs/cqrs';
import { ApiBearerAuth, ApiOperation } from '@nestjs/swagger';
import { CurrentUser } from '../auth/current-user.decorator.js';
import { Roles } from '../auth/roles.decorator.js';
import { AllowImpersonation } from '../impersonation/allow-impersonation.decorator.js';
import { ListingParam } from '../listings/dto/listing-param.js';
import { AcceptsCurrency } from '../money/currency-header.js';
import { PageRequest, type Page } from '../paging/page.js';
import type { Principal } from '../users/principal.js';
import { IdParam } from '../validation/id-param.js';
import { AddRate } from './commands/add-rate.command.js';
import { DeleteRate } from './commands/delete-rate.command.js';
import { RepriceRate } from './commands/reprice-rate.command.js';
import { RateParam } from './dto/rate-param.js';
import { CreateRateDto, RepriceRateDto } from './dto/rate.dto.js';
import { StayDto } from './dto/stay.dto.js';
import { FindRates } from './queries/find-rates.query.js';
import { GetQuote } from './queries/get-quote.query.js';
import type { Rate } from './rate.entity.js';
import type { Quote } from './stay.js';

@Controller('listings')
@AllowImpersonation()
@AcceptsCurrency()
@ApiBearerAuth()
export class RatesController {
  constructor(
    private readonly commands: CommandBus,
    private readonly queries: QueryBus,
  ) {}

  @Get(':id/quote')
  @ApiOperation({ summary: 'Price a stay, night by night' })
  quote(
    @CurrentUser() user: Principal,
    @Param() { id }: ListingParam,
    @Query() stay: StayDto,
  ): Promise<Quote> {
    return this.queries.execute(new GetQuote(user, id, stay));
  }

  @Get(':id/rates')
  @ApiOperation({ summary: "Read a listing's rates" })
  find(
    @CurrentUser() user: Principal,
    @Param() { id }: ListingParam,
    @Query() page: PageRequest,
  ): Promise<Page<Rate>> {
    return this.queries.execute(new FindRates(user, id, page));
  }

  @Post(':id/rates')
  @Roles(['host', 'admin'])
  @ApiOperation({ summary: 'Add the rate of a season' })
  add(
    @CurrentUser() user: Principal,
    @Param() { id }: IdParam,
    @Body() rate: CreateRateDto,
  ): Promise<Rate> {
    return this.commands.execute(new AddRate(user, id, rate));
  }

  @Patch(':id/rates/:rateId')
  @Roles(['host', 'admin'])
  @ApiOperation({ summary: "Replace a rate's prices" })
  reprice(
    @CurrentUser() user: Principal,
    @Param() { id, rateId }: RateParam,
    @Body() { prices }: RepriceRateDto,
  ): Promise<Rate> {
    return this.commands.execute(new RepriceRate(user, id, rateId, prices));
  }

  @Delete(':id/rates/:rateId')
  @Roles(['host', 'admin'])
  @HttpCode(HttpStatus.NO_CONTENT)
  @ApiOperation({ summary: 'Delete a rate' })
  delete(@CurrentUser() user: Principal, @Param() { id, rateId }: RateParam): Promise<void> {
    return this.commands.execute(new DeleteRate(user, id, rateId));
  }
}
