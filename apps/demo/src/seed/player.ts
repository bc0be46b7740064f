import type { CommandBus, QueryBus } from '@nestjs/cqrs';
import { CancelBooking } from '../bookings/commands/cancel-booking.command.js';
import { ConfirmBooking } from '../bookings/commands/confirm-booking.command.js';
import { HoldBooking } from '../bookings/commands/hold-booking.command.js';
import { PayBooking } from '../bookings/commands/pay-booking.command.js';
import { FindBookings } from '../bookings/queries/find-bookings.query.js';
import { SaveGuest } from '../guests/save-guest.command.js';
import { AddRule } from '../house-rules/commands/add-rule.command.js';
import { DeleteRule } from '../house-rules/commands/delete-rule.command.js';
import { UpdateRule } from '../house-rules/commands/update-rule.command.js';
import type { RuleChanges } from '../house-rules/house-rule.entity.js';
import { FindRules } from '../house-rules/queries/find-rules.query.js';
import { CreateListing } from '../listings/commands/create-listing.command.js';
import { DeleteListing } from '../listings/commands/delete-listing.command.js';
import { HandOverListing } from '../listings/commands/hand-over-listing.command.js';
import { UpdateListing } from '../listings/commands/update-listing.command.js';
import { UpdateListingsInCity } from '../listings/commands/update-listings-in-city.command.js';
import type { ListingChanges, ListingColumns, NewListing } from '../listings/listing.entity.js';
import { GetListing } from '../listings/queries/get-listing.query.js';
import { AddNote } from '../notes/commands/add-note.command.js';
import { AddRate } from '../rates/commands/add-rate.command.js';
import { DeleteRate } from '../rates/commands/delete-rate.command.js';
import { RepriceRate } from '../rates/commands/reprice-rate.command.js';
import { FindRates } from '../rates/queries/find-rates.query.js';
import type { GivenPrices } from '../rates/rate.entity.js';
import { CreateTag } from '../tags/create-tag.command.js';
import { addDays, type Day, type Period } from '../time/days.js';
import type { Principal } from '../users/principal.js';

/** Some nights at one listing, counted in days from today. Also names a rate or a booking. */
export interface Nights {
  slug: string;
  from: number;
  to: number;
  guests: number;
}

/**
 * Sends the commands that the controllers send, as one user. Rows are named by what they hold and
 * not by id, as an interrupted step may have used ids up.
 */
export class Player {
  constructor(
    private readonly user: Principal,
    private readonly today: Day,
    private readonly commands: CommandBus,
    private readonly queries: QueryBus,
  ) {}

  async addTags(...names: string[]): Promise<void> {
    for (const name of names) await this.commands.execute(new CreateTag(name));
  }

  async list(details: NewListing): Promise<void> {
    await this.commands.execute(new CreateListing(this.user, details));
  }

  async edit(slug: string, changes: ListingChanges): Promise<void> {
    await this.commands.execute(new UpdateListing(this.user, await this.listing(slug), changes));
  }

  async editCity(city: string, changes: Partial<ListingColumns>): Promise<void> {
    await this.commands.execute(new UpdateListingsInCity(this.user, city, changes));
  }

  async handOver(slug: string, username: string): Promise<void> {
    await this.commands.execute(new HandOverListing(this.user, await this.listing(slug), username));
  }

  async delist(slug: string): Promise<void> {
    await this.commands.execute(new DeleteListing(this.user, await this.listing(slug)));
  }

  async addRate(season: Nights, prices: GivenPrices): Promise<void> {
    const rate = { ...this.periodOf(season), guests: season.guests, prices };
    await this.commands.execute(new AddRate(this.user, await this.listing(season.slug), rate));
  }

  async reprice(season: Nights, prices: GivenPrices): Promise<void> {
    const { listingId, id } = await this.rate(season);
    await this.commands.execute(new RepriceRate(this.user, listingId, id, prices));
  }

  async deleteRate(season: Nights): Promise<void> {
    const { listingId, id } = await this.rate(season);
    await this.commands.execute(new DeleteRate(this.user, listingId, id));
  }

  async addRules(slug: string, ...texts: string[]): Promise<void> {
    const listingId = await this.listing(slug);
    for (const text of texts)
      await this.commands.execute(new AddRule(this.user, listingId, { text }));
  }

  async editRule(slug: string, position: number, changes: RuleChanges): Promise<void> {
    const { listingId, id } = await this.rule(slug, position);
    await this.commands.execute(new UpdateRule(this.user, listingId, id, changes));
  }

  async deleteRule(slug: string, position: number): Promise<void> {
    const { listingId, id } = await this.rule(slug, position);
    await this.commands.execute(new DeleteRule(this.user, listingId, id));
  }

  async register(fullName: string, passportNumber: string): Promise<void> {
    await this.commands.execute(new SaveGuest(this.user, { fullName, passportNumber }));
  }

  async hold(stay: Nights, number?: string): Promise<void> {
    const listingId = await this.listing(stay.slug);
    const wanted = { listingId, ...this.periodOf(stay), guests: stay.guests, number };
    await this.commands.execute(new HoldBooking(this.user, wanted));
  }

  async confirm(stay: Nights): Promise<void> {
    await this.commands.execute(new ConfirmBooking(this.user, await this.booking(stay)));
  }

  async pay(stay: Nights, amount: string): Promise<void> {
    await this.commands.execute(new PayBooking(this.user, await this.booking(stay), amount));
  }

  async cancel(stay: Nights): Promise<void> {
    await this.commands.execute(new CancelBooking(this.user, await this.booking(stay)));
  }

  /** On a listing or a booking. */
  async note(on: string | Nights, text: string): Promise<void> {
    const target =
      typeof on === 'string'
        ? { targetType: 'Listing' as const, targetId: await this.listing(on) }
        : { targetType: 'Booking' as const, targetId: await this.booking(on) };
    await this.commands.execute(new AddNote(this.user, { ...target, text }));
  }

  private async listing(slug: string): Promise<number> {
    return (await this.queries.execute(new GetListing(this.user, slug))).id;
  }

  private async rate(season: Nights) {
    const { items } = await this.queries.execute(new FindRates(this.user, season.slug, {}));
    return this.matching(season, items);
  }

  private async booking(stay: Nights): Promise<number> {
    const { items } = await this.queries.execute(new FindBookings(this.user, {}));
    return this.matching(stay, items).id;
  }

  private async rule(slug: string, position: number) {
    const rules = await this.queries.execute(new FindRules(this.user, slug));
    return rules[position - 1] ?? missing({ slug, position });
  }

  private matching<T extends Period & { guests: number }>(nights: Nights, rows: T[]): T {
    const { from } = this.periodOf(nights);
    return rows.find((row) => row.from === from && row.guests === nights.guests) ?? missing(nights);
  }

  private periodOf({ from, to }: Nights): Period {
    return { from: addDays(this.today, from), to: addDays(this.today, to) };
  }
}

function missing(what: object): never {
  throw new Error(`The story names a row that is not there: ${JSON.stringify(what)}`);
}
