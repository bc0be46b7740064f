import { TransactionHost } from '@nestjs-cls/transactional';
import type { TransactionalAdapterTypeOrm } from '@nestjs-cls/transactional-adapter-typeorm';
import { Injectable, NotFoundException, UnprocessableEntityException } from '@nestjs/common';
import type { Repository } from 'typeorm';
import type { Listing } from '../listings/listing.entity.js';
import { fromCents } from '../money/money.js';
import { RequestCurrency } from '../money/request-currency.js';
import { readPage, type Page, type PageRequest } from '../paging/page.js';
import { addDays, nightsOf } from '../time/days.js';
import { Rate, type GivenPrices, type NewRate, type Prices } from './rate.entity.js';
import type { Quote, Stay } from './stay.js';

/** Drivers give a sum as a number or as text. */
interface Sums {
  cents: number | string;
  /** Counted from the first night of the stay. */
  firstUnpriced: number | string | null;
}

@Injectable()
export class RateRepository {
  constructor(
    private readonly txHost: TransactionHost<TransactionalAdapterTypeOrm>,
    private readonly currency: RequestCurrency,
  ) {}

  private get rates(): Repository<Rate> {
    return this.txHost.tx.getRepository(Rate);
  }

  find(listingId: number, page: PageRequest): Promise<Page<Rate>> {
    return readPage(page, ({ id, ...window }) =>
      this.rates.find({ where: { id, listingId }, ...window }),
    );
  }

  async get(listingId: number, id: number): Promise<Rate> {
    const rate = await this.rates.findOneBy({ id, listingId });
    if (!rate) throw new NotFoundException(`Listing ${listingId} has no rate ${id}`);
    return rate;
  }

  async add(listingId: number, { prices, ...season }: NewRate): Promise<Rate> {
    const rate = this.rates.create({ ...season, listingId, prices: columnsOf(prices) });
    return this.get(listingId, (await this.rates.save(rate)).id);
  }

  async reprice({ id, listingId }: Rate, prices: GivenPrices): Promise<Rate> {
    await this.rates.update({ id }, { prices: columnsOf(prices) });
    return this.get(listingId, id);
  }

  async delete({ id }: Rate): Promise<void> {
    await this.rates.delete({ id });
  }

  /** The price of a stay in the request's currency, in one query however many seasons it spans. */
  async quote(listing: Pick<Listing, 'id' | 'maxGuests'>, stay: Stay): Promise<Quote> {
    if (listing.maxGuests !== null && stay.guests > listing.maxGuests) {
      throw new UnprocessableEntityException(`guests must be at most ${listing.maxGuests} here`);
    }
    const currency = this.currency.get();
    const nights = nightsOf(stay);

    // A table of the nights. PostgreSQL alone could use generate_series().
    const calendar = nights.map((_, n) => `SELECT ${n} AS n, DATE(:night${n}) AS night`);
    // Of the rates that have room for the party, the smallest. In cents, as SQLite adds doubles.
    const centsOfNight = this.rates
      .createQueryBuilder('rate')
      .select(`ROUND(rate.prices.${currency} * 100)`)
      .where('rate.listingId = :listingId AND rate.guests >= :guests')
      .andWhere('rate.from <= calendar.night AND calendar.night < rate.to')
      .orderBy('rate.guests')
      .limit(1);
    const priced = `SELECT n, (${centsOfNight.getQuery()}) AS cents
      FROM (${calendar.join(' UNION ALL ')}) calendar`;

    const sums = await this.txHost.tx
      .createQueryBuilder()
      .select('SUM(cents)', 'cents')
      .addSelect('MIN(CASE WHEN cents IS NULL THEN n END)', 'firstUnpriced')
      .from(`(${priced})`, 'priced')
      .setParameters({ listingId: listing.id, guests: stay.guests })
      .setParameters(Object.fromEntries(nights.map((night, n) => [`night${n}`, night])))
      .getRawOne<Sums>();

    const { cents, firstUnpriced } = sums!;
    if (firstUnpriced === null) return { total: fromCents(BigInt(cents)), currency };
    throw new UnprocessableEntityException(
      `from and to include the night of ${addDays(stay.from, Number(firstUnpriced))}, ` +
        `which has no rate in ${currency} for a party of ${stay.guests}`,
    );
  }
}

function columnsOf({ EUR, USD, GBP }: GivenPrices): Prices {
  return { EUR: EUR ?? null, USD: USD ?? null, GBP: GBP ?? null };
}
