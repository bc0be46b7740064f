import { Module } from '@nestjs/common';
import { TypeOrmModule } from '@nestjs/typeorm';
import { ListingsModule } from '../listings/listings.module.js';
import { MoneyModule } from '../money/money.module.js';
import { AddRateHandler } from './commands/add-rate.command.js';
import { DeleteRateHandler } from './commands/delete-rate.command.js';
import { RepriceRateHandler } from './commands/reprice-rate.command.js';
import { FindRatesHandler } from './queries/find-rates.query.js';
import { GetQuoteHandler } from './queries/get-quote.query.js';
import { RateOverlapListener } from './rate-overlap.listener.js';
import { Rate } from './rate.entity.js';
import { RateRepository } from './rate.repository.js';
import { RatesController } from './rates.controller.js';
import { ShownPriceListener } from './shown-price.listener.js';

@Module({
  imports: [TypeOrmModule.forFeature([Rate]), ListingsModule, MoneyModule],
  controllers: [RatesController],
  providers: [
    RateRepository,
    RateOverlapListener,
    ShownPriceListener,
    AddRateHandler,
    RepriceRateHandler,
    DeleteRateHandler,
    FindRatesHandler,
    GetQuoteHandler,
  ],
  exports: [RateRepository],
})
export class RatesModule {}
