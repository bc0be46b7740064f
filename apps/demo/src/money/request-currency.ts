import { Injectable } from '@nestjs/common';
import { ClsService } from 'nestjs-cls';
import type { Currency } from './money.js';

const CURRENCY = Symbol('currency');

/** A singleton that knows the current request, so that a listener or a repository can inject it. */
@Injectable()
export class RequestCurrency {
  constructor(private readonly cls: ClsService) {}

  /** Euros, unless the request has asked for another. */
  get(): Currency {
    return this.cls.get<Currency | undefined>(CURRENCY) ?? 'EUR';
  }

  set(currency: Currency): void {
    this.cls.set(CURRENCY, currency);
  }
}
