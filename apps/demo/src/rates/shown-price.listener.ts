import { Injectable } from '@nestjs/common';
import { EntityListener, type EntityEvent } from 'nestjs-audit-trail';
import { RequestCurrency } from '../money/request-currency.js';
import { Rate } from './rate.entity.js';

/** Brings the request to a loaded entity. `price` is no column, so saving the rate writes nothing. */
@Injectable()
@EntityListener({ entity: Rate })
export class ShownPriceListener implements EntityListener<Rate> {
  constructor(private readonly currency: RequestCurrency) {}

  afterLoad({ entity: rate }: EntityEvent<Rate>): void {
    const currency = this.currency.get();
    // A query may have selected only some of the columns.
    const amount = rate.prices?.[currency];
    rate.price = amount ? { amount, currency } : null;
  }
}
