// Sample data. The people, the houses and the passports are all made up.
import type { Role } from '../users/user.entity.js';
import type { Nights } from './player.js';
import type { Step } from './stage.js';

const ago = (days: number, hours: number, minutes: number) =>
  ((days * 24 + hours) * 60 + minutes) * 60_000;

/** Besides admin, host and guest. */
export const CAST: Record<string, Role> = {
  sam: 'admin',
  hazel: 'host',
  gus: 'guest',
  hugo: 'host',
  audrey: 'auditor',
};
export const OPENING = ago(28, 3, 0);

const COTTAGE = 'teapot-cottage-exampleton';
const LOFT = 'paper-moon-loft-exampleton';
const LIGHTHOUSE = 'upside-down-lighthouse-sample-bay';
const WINDMILL = 'singing-windmill-mockford';
const HUT = 'leaky-hut-sample-bay';

const COTTAGE_LOW: Nights = { slug: COTTAGE, from: -30, to: 60, guests: 4 };
const COTTAGE_HIGH: Nights = { slug: COTTAGE, from: 60, to: 365, guests: 4 };
const COTTAGE_COUPLES: Nights = { slug: COTTAGE, from: -30, to: 30, guests: 2 };
const LOFT_YEAR: Nights = { slug: LOFT, from: -30, to: 365, guests: 2 };
const LIGHTHOUSE_YEAR: Nights = { slug: LIGHTHOUSE, from: -30, to: 365, guests: 6 };
const WINDMILL_LOW: Nights = { slug: WINDMILL, from: 0, to: 120, guests: 3 };
const WINDMILL_HIGH: Nights = { slug: WINDMILL, from: 120, to: 365, guests: 3 };
const HUT_SUMMER: Nights = { slug: HUT, from: 0, to: 90, guests: 2 };

const FAMILY_HOLIDAY: Nights = { slug: COTTAGE, from: 56, to: 63, guests: 4 };
const AGENCY_WEEK: Nights = { slug: LIGHTHOUSE, from: 20, to: 27, guests: 5 };
const CALLED_OFF: Nights = { slug: LOFT, from: 9, to: 12, guests: 2 };
const FORGOTTEN: Nights = { slug: LOFT, from: 33, to: 35, guests: 1 };
const LAST_MINUTE: Nights = { slug: COTTAGE, from: 3, to: 5, guests: 2 };

const FIRST_DESCRIPTION = [
  'A round cottage with a spout, at the quiet end of Placeholder Lane.',
  'Two bedrooms lie under the lid. The kitchen has a wood stove and a very small fridge.',
  'The bus stops at the bakery twice a day, and the beach is a long walk away.',
  'Please bring your own towels.',
].join('\n');
const SECOND_DESCRIPTION = [
  'A round cottage with a spout, at the sunny end of Placeholder Lane.',
  'Two bedrooms lie under the lid. The new kitchen has an induction hob and a large fridge.',
  'The garden has a pear tree, a hammock and a shed with four bicycles.',
  'The bus stops at the bakery every hour, and the beach is ten minutes away by bicycle.',
].join('\n');

/** Four weeks at the agency, oldest step first. Holds are confirmed within the shortest lifespan. */
export const STORY: Step[] = [
  {
    ago: ago(28, 2, 35),
    by: 'admin',
    does: (p) => p.addTags('sea-view', 'garden', 'pets-welcome', 'family', 'quiet'),
  },
  {
    ago: ago(27, 5, 12),
    by: 'host',
    does: (p) => p.list({ title: 'Teapot Cottage', city: 'Exampleton' }),
  },
  {
    ago: ago(27, 4, 41),
    by: 'host',
    does: (p) =>
      p.edit(COTTAGE, {
        description: FIRST_DESCRIPTION,
        nightlyPrice: '95',
        maxGuests: 4,
        amenities: { bedrooms: 2, wifi: false, extras: ['wood stove'] },
        tags: ['quiet', 'family'],
        published: true,
      }),
  },
  {
    ago: ago(27, 4, 30),
    by: 'host',
    does: (p) => p.addRate(COTTAGE_LOW, { EUR: '110', USD: '120', GBP: '95' }),
  },
  {
    ago: ago(27, 4, 27),
    by: 'host',
    does: (p) => p.addRate(COTTAGE_HIGH, { EUR: '160', USD: '175', GBP: '138' }),
  },
  {
    ago: ago(26, 1, 5),
    by: 'host',
    does: (p) =>
      p.addRules(
        COTTAGE,
        'Do not lift the lid',
        'No parties',
        'Leave by 10:00',
        'Feed the goldfish',
      ),
  },
  {
    ago: ago(25, 6, 48),
    by: 'hazel',
    does: (p) =>
      p.list({
        title: 'Upside-Down Lighthouse',
        city: 'Sample Bay',
        description: 'The lamp is in the cellar. There are 214 steps, all of them downwards.',
        nightlyPrice: '210',
        maxGuests: 6,
        amenities: { bedrooms: 3, wifi: true, parking: true },
        tags: ['sea-view'],
        published: true,
      }),
  },
  {
    ago: ago(25, 6, 31),
    by: 'hazel',
    does: (p) => p.addRate(LIGHTHOUSE_YEAR, { EUR: '210', GBP: '180.50' }),
  },
  {
    ago: ago(24, 2, 9),
    by: 'hazel',
    does: (p) =>
      p.list({ title: 'Leaky Hut', city: 'Sample Bay', tags: ['sea-view'], published: true }),
  },
  { ago: ago(24, 2, 2), by: 'hazel', does: (p) => p.addRate(HUT_SUMMER, { EUR: '35' }) },
  { ago: ago(24, 1, 55), by: 'hazel', does: (p) => p.addRules(HUT, 'Empty the buckets daily') },
  {
    ago: ago(22, 3, 20),
    by: 'sam',
    as: 'host',
    does: (p) =>
      p.list({
        title: 'Paper Moon Loft',
        city: 'Exampleton',
        nightlyPrice: '72.50',
        maxGuests: 2,
        published: true,
      }),
  },
  {
    ago: ago(22, 3, 14),
    by: 'sam',
    as: 'host',
    does: (p) => p.addRate(LOFT_YEAR, { EUR: '72.50', USD: '79' }),
  },
  {
    ago: ago(22, 3, 8),
    by: 'sam',
    does: (p) => p.note(LOFT, 'Set up over the telephone, as the host had no connection.'),
  },
  {
    ago: ago(21, 4, 50),
    by: 'hazel',
    does: (p) =>
      p.list({
        title: 'Singing Windmill',
        city: 'Mockford',
        description: 'It hums in a west wind, twenty minutes from the old town. It sleeps three.',
        nightlyPrice: '88',
        tags: ['garden'],
        published: true,
      }),
  },
  { ago: ago(21, 4, 42), by: 'hazel', does: (p) => p.addRate(WINDMILL_LOW, { EUR: '88' }) },
  { ago: ago(21, 4, 39), by: 'hazel', does: (p) => p.addRate(WINDMILL_HIGH, { EUR: '125' }) },
  { ago: ago(20, 0, 44), by: 'guest', does: (p) => p.register('Gale Example', 'SAMPLE001') },
  { ago: ago(20, 0, 38), by: 'guest', does: (p) => p.hold(FAMILY_HOLIDAY) },
  { ago: ago(20, 0, 37.5), by: 'guest', does: (p) => p.confirm(FAMILY_HOLIDAY) },
  { ago: ago(19, 7, 3), by: 'host', views: 'guest' },
  {
    ago: ago(19, 6, 58),
    by: 'host',
    does: (p) => p.note(FAMILY_HOLIDAY, 'Arrives late. Put up the cot.'),
  },
  {
    ago: ago(17, 4, 16),
    by: 'host',
    does: (p) =>
      p.edit(COTTAGE, {
        description: SECOND_DESCRIPTION,
        amenities: { bedrooms: 2, wifi: true, parking: false, extras: ['bicycles', 'cot'] },
        tags: ['family', 'garden', 'pets-welcome'],
      }),
  },
  { ago: ago(16, 2, 51), by: 'gus', does: (p) => p.register('Gus Placeholder', 'SAMPLE002') },
  {
    ago: ago(16, 2, 45),
    by: 'gus',
    currency: 'GBP',
    does: (p) => p.hold(AGENCY_WEEK, 'SAMPLE-TRAVEL-4711'),
  },
  { ago: ago(16, 2, 44.5), by: 'gus', does: (p) => p.confirm(AGENCY_WEEK) },
  { ago: ago(15, 5, 22), by: 'hazel', views: 'gus' },
  { ago: ago(14, 9, 40), by: 'hazel', as: 'host' },
  { ago: ago(13, 3, 33), by: 'host', does: (p) => p.editRule(COTTAGE, 4, { position: 1 }) },
  {
    ago: ago(13, 3, 30),
    by: 'host',
    does: (p) => p.editRule(COTTAGE, 4, { text: 'Leave by 11:00' }),
  },
  {
    ago: ago(12, 1, 18),
    by: 'host',
    does: (p) => p.reprice(COTTAGE_HIGH, { EUR: '1750', USD: '190', GBP: '150' }),
  },
  {
    ago: ago(11, 6, 7),
    by: 'admin',
    as: 'host',
    does: (p) => p.reprice(COTTAGE_HIGH, { EUR: '175', USD: '190', GBP: '150' }),
  },
  {
    ago: ago(11, 6, 1),
    by: 'admin',
    does: (p) => p.note(COTTAGE, 'Took a stray zero out of the high season, as the host asked.'),
  },
  { ago: ago(10, 2, 26), by: 'gus', currency: 'USD', does: (p) => p.hold(CALLED_OFF) },
  { ago: ago(10, 2, 25.5), by: 'gus', does: (p) => p.confirm(CALLED_OFF) },
  { ago: ago(9, 4, 52), by: 'guest', does: (p) => p.pay(FAMILY_HOLIDAY, '400') },
  { ago: ago(8, 5, 39), by: 'sam', does: (p) => p.note(HUT, 'Three complaints about the roof.') },
  { ago: ago(8, 5, 35), by: 'sam', does: (p) => p.editCity('Sample Bay', { published: false }) },
  { ago: ago(8, 3, 10), by: 'hazel', does: (p) => p.edit(LIGHTHOUSE, { published: true }) },
  { ago: ago(7, 1, 47), by: 'hazel', does: (p) => p.delist(HUT) },
  { ago: ago(6, 6, 13), by: 'sam', as: 'admin' },
  { ago: ago(6, 2, 4), by: 'host', does: (p) => p.addRate(COTTAGE_COUPLES, { EUR: '85' }) },
  { ago: ago(5, 3, 56), by: 'sam', views: 'gus' },
  { ago: ago(5, 3, 50), by: 'sam', as: 'gus', does: (p) => p.cancel(CALLED_OFF) },
  { ago: ago(4, 0, 21), by: 'guest', does: (p) => p.hold(FORGOTTEN) },
  { ago: ago(3, 4, 43), by: 'guest', does: (p) => p.register('Gale Example-Sample', 'SAMPLE003') },
  { ago: ago(3, 2, 15), by: 'sam', does: (p) => p.handOver(WINDMILL, 'hugo') },
  { ago: ago(2, 5, 17), by: 'host', does: (p) => p.deleteRule(COTTAGE, 2) },
  { ago: ago(2, 5, 9), by: 'host', does: (p) => p.deleteRate(COTTAGE_COUPLES) },
  { ago: ago(1, 2, 34), by: 'gus', does: (p) => p.pay(AGENCY_WEEK, '1010.80') },
  {
    ago: ago(0, 5, 28),
    by: 'hazel',
    does: (p) => p.edit(LIGHTHOUSE, { nightlyPrice: '199', tags: ['sea-view', 'quiet'] }),
  },
  { ago: ago(0, 1, 11), by: 'host', does: (p) => p.edit(COTTAGE, { nightlyPrice: '110' }) },
  { ago: ago(0, 0, 4), by: 'guest', does: (p) => p.hold(LAST_MINUTE) },
];
