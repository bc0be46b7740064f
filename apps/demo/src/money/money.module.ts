import { Module } from '@nestjs/common';
import { RequestCurrency } from './request-currency.js';

@Module({ providers: [RequestCurrency], exports: [RequestCurrency] })
export class MoneyModule {}
