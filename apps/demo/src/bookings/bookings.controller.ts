import { Body, Controller, Get, HttpCode, HttpStatus, Param, Post, Query } from '@nestjs/common';
import { CommandBus, QueryBus } from '@nestjs/cqrs';
import { ApiBearerAuth, ApiOperation } from '@nestjs/swagger';
import { CurrentUser } from '../auth/current-user.decorator.js';
import { Roles } from '../auth/roles.decorator.js';
import { AllowImpersonation } from '../impersonation/allow-impersonation.decorator.js';
import { AcceptsCurrency } from '../money/currency-header.js';
import { PageRequest, type Page } from '../paging/page.js';
import type { Principal } from '../users/principal.js';
import { IdParam } from '../validation/id-param.js';
import { CreateBookingDto, PaymentDto } from './booking.dto.js';
import type { Booking } from './booking.entity.js';
import { CancelBooking } from './commands/cancel-booking.command.js';
import { ConfirmBooking } from './commands/confirm-booking.command.js';
import { HoldBooking } from './commands/hold-booking.command.js';
import { PayBooking } from './commands/pay-booking.command.js';
import { FindBookings } from './queries/find-bookings.query.js';
import { GetBooking } from './queries/get-booking.query.js';

@Controller('bookings')
@AllowImpersonation()
@ApiBearerAuth()
export class BookingsController {
  constructor(
    private readonly commands: CommandBus,
    private readonly queries: QueryBus,
  ) {}

  @Post()
  @Roles(['guest'])
  @AcceptsCurrency()
  @ApiOperation({ summary: 'Hold a stay for a while, against a deposit' })
  hold(@CurrentUser() user: Principal, @Body() wanted: CreateBookingDto): Promise<Booking> {
    return this.commands.execute(new HoldBooking(user, wanted));
  }

  @Get()
  @ApiOperation({ summary: 'Read your bookings, or those of your listings' })
  find(@CurrentUser() user: Principal, @Query() page: PageRequest): Promise<Page<Booking>> {
    return this.queries.execute(new FindBookings(user, page));
  }

  @Get(':id')
  @ApiOperation({ summary: 'Read a booking with its payments' })
  get(@CurrentUser() user: Principal, @Param() { id }: IdParam): Promise<Booking> {
    return this.queries.execute(new GetBooking(user, id));
  }

  @Post(':id/confirm')
  @Roles(['guest', 'admin'])
  @HttpCode(HttpStatus.OK)
  @ApiOperation({ summary: 'Confirm a hold before it expires' })
  confirm(@CurrentUser() user: Principal, @Param() { id }: IdParam): Promise<Booking> {
    return this.commands.execute(new ConfirmBooking(user, id));
  }

  @Post(':id/payments')
  @Roles(['guest', 'admin'])
  @ApiOperation({ summary: 'Pay towards a confirmed booking' })
  pay(
    @CurrentUser() user: Principal,
    @Param() { id }: IdParam,
    @Body() { amount }: PaymentDto,
  ): Promise<Booking> {
    return this.commands.execute(new PayBooking(user, id, amount));
  }

  @Post(':id/cancel')
  @HttpCode(HttpStatus.OK)
  @ApiOperation({ summary: 'Cancel a booking, and refund what was paid' })
  cancel(@CurrentUser() user: Principal, @Param() { id }: IdParam): Promise<Booking> {
    return this.commands.execute(new CancelBooking(user, id));
  }
}
