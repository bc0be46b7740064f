import { Module } from '@nestjs/common';
import { TypeOrmModule } from '@nestjs/typeorm';
import { ListingsModule } from '../listings/listings.module.js';
import { MoneyModule } from '../money/money.module.js';
import { RatesModule } from '../rates/rates.module.js';
import { BookingStatusContributor } from './booking-status.contributor.js';
import { Booking } from './booking.entity.js';
import { BookingFactory } from './booking.factory.js';
import { BookingRepository } from './booking.repository.js';
import { BookingsController } from './bookings.controller.js';
import { CancelBookingHandler } from './commands/cancel-booking.command.js';
import { ConfirmBookingHandler } from './commands/confirm-booking.command.js';
import { HoldBookingHandler } from './commands/hold-booking.command.js';
import { PayBookingHandler } from './commands/pay-booking.command.js';
import { DoubleBookingListener } from './double-booking.listener.js';
import { HoldExpiryListener } from './hold-expiry.listener.js';
import { Payment } from './payment.entity.js';
import { FindBookingsHandler } from './queries/find-bookings.query.js';
import { GetBookingHandler } from './queries/get-booking.query.js';

@Module({
  imports: [TypeOrmModule.forFeature([Booking, Payment]), ListingsModule, MoneyModule, RatesModule],
  controllers: [BookingsController],
  providers: [
    BookingRepository,
    BookingFactory,
    HoldExpiryListener,
    DoubleBookingListener,
    BookingStatusContributor,
    HoldBookingHandler,
    ConfirmBookingHandler,
    PayBookingHandler,
    CancelBookingHandler,
    FindBookingsHandler,
    GetBookingHandler,
  ],
  exports: [BookingRepository],
})
export class BookingsModule {}
