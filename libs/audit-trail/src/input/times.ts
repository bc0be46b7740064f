import { casual, type ParsedResult } from 'chrono-node/en';
import { InputError } from './input.error.js';
import { trimmed } from './spellings.js';

/** Where a text comes from. A terminal is in its user's time zone. The zone behind a URL is unknown. */
export type Origin = 'terminal' | 'url';

/** All the instants that a text stands for: "10:36:07" is a whole second, and a date a whole day. */
export interface TimeSpan {
  first: Date;
  last: Date;
  /** False for a day, a month or a year. */
  hasTime: boolean;
}

type CalendarDate = [year: number, month?: number, day?: number];

class Refusal extends Error {}

const ISO =
  /^(\d{4})(?:[-/](\d\d)(?:[-/](\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:[.,]\d+)?)?) ?(Z|UTC|[+-]\d\d(?::?\d\d)?)?)?)?)?$/i;
const COMPACT_ISO = /^(\d{4})(\d\d)(\d\d)(?:T(\d\d)(\d\d)(\d\d)?(Z|[+-]\d{2,4})?)?$/i;
const DAY_AND_MONTH = /(?<![\d:./-])(\d{1,2})([./-]) ?(\d{1,2})(?:\2 ?(\d{2,4}))?(?![\d:])/;
const MONTHS = new Intl.DateTimeFormat('en', { month: 'long', timeZone: 'UTC' });
const ADVICE = 'Write 2027-03-04, 2027-03-04T10:00Z or "30 days ago".';
const NEEDS_ZONE =
  'It depends on your time zone. Add Z or an offset, as in 2027-03-04T10:00+05:30.';
/** An offset whose "+" a URL has turned into a space. */
const LOST_PLUS =
  /(?<=\d:\d\d(?:[.,]\d+)?) (?=\d\d(?::?\d\d)?$)|(?<=GMT|UTC) (?=\d\d?(?::\d\d)?$)/i;

/**
 * Reads an ISO date or an English phrase, and never guesses. Without an offset, a terminal's text is
 * in local time. A URL's days are those of UTC, and its times need an offset.
 */
export function readTime(parameter: string, typed: string, now: Date, origin: Origin): TimeSpan {
  const normal = normalize(typed);
  const text = origin === 'url' ? normalize(normal.replace(LOST_PLUS, '+')) : normal;
  try {
    const span = isoTime(text, origin) ?? phrase(text, now, origin);
    const year = span.first.getUTCFullYear();
    // Programs send the year 1 for "since ever", where a person has mistyped.
    if (year >= (origin === 'url' ? 0 : 1000) && year <= 9999) return span;
    return refuse('It lies outside the years 1000 to 9999.');
  } catch (error) {
    throw error instanceof Refusal ? new InputError(parameter, error.message) : error;
  }
}

/** From the first instant of `since` to the last of `until`. */
export function readPeriod(
  typed: { since?: string; until?: string },
  now: Date,
  origin: Origin,
): Record<'since' | 'until', Date | undefined> {
  const read = (name: 'since' | 'until') =>
    typed[name] === undefined ? undefined : readTime(name, typed[name], now, origin);
  const [since, until] = [read('since')?.first, read('until')?.last];
  if (!since || !until || since <= until) return { since, until };
  const name = (filter: string) => (origin === 'url' ? `"${filter}"` : `--${filter}`);
  throw new InputError(
    'until',
    `${name('since')}, ${since.toISOString()}, is after ${name('until')}, ${until.toISOString()}.`,
  );
}

/** Normalizes Unicode digits, dashes and spaces, drops the quotes of JSON, and expands the compact ISO form. */
function normalize(given: string): string {
  const text = trimmed(given)
    .normalize('NFKC')
    .replace(/^["'“‘](.*)["'”’],?$/s, '$1')
    .replace(/[\p{Pd}\u2212]/gu, '-')
    .trim()
    .replace(/\s+/g, ' ');
  const [, year, month, day, hours, minutes, seconds = '00', zone = ''] =
    COMPACT_ISO.exec(text) ?? [];
  if (!year) return text;
  return `${year}-${month}-${day}${hours ? `T${hours}:${minutes}:${seconds}${zone}` : ''}`;
}

function isoTime(text: string, origin: Origin): TimeSpan | undefined {
  const [, year, month, day, time, zone = ''] = ISO.exec(text) ?? [];
  if (!year) return undefined;
  const calendarDay = `${year}-${month ?? '01'}-${day ?? '01'}`;
  const offset = zone.replace(/utc|z/i, 'Z').replace(/^([+-]\d\d):?(\d\d)?$/, offsetWithColon);
  const date = new Date(`${calendarDay}T${time?.replace(',', '.') ?? '12:00'}${offset}`);
  // JavaScript takes 30 February for a day in March.
  const exists = new Date(calendarDay).getUTCDate() === Number(day ?? 1);
  if (!exists || Number.isNaN(date.getTime())) refuse('There is no such day or time.');
  if (!time)
    return calendarSpan([year, month, day].filter(Boolean).map(Number) as CalendarDate, origin);
  if (!zone && origin === 'url') refuse(NEEDS_ZONE);
  return clockSpan(date, /[.,]/.test(time) ? 1 : time.length > 'hh:mm'.length ? 1000 : 60_000);
}

function offsetWithColon(_: string, hours: string, minutes = '00'): string {
  return `${hours}:${minutes}`;
}

function phrase(text: string, now: Date, origin: Origin): TimeSpan {
  refuseDayAndMonth(text);
  const [result] = casual.parse(text, now);
  // chrono finds a date in any sentence, but the words that it skips may matter.
  if (result?.text !== text || result.end) return refuse(`It is not a date. ${ADVICE}`);
  if (/\d ?m\b/i.test(text)) refuse('It is ambiguous: "m" may be minutes or months.');
  if (/morning|afternoon|evening|night/i.test(text) && !result.start.isCertain('hour')) {
    refuse('It is ambiguous, as it names no hour. Write "yesterday 18:00".');
  }
  if (result.tags().has('result/relativeDate')) {
    // "2 days ago at 10:00" and "last month" are by the local clock and calendar.
    if (origin === 'url' && !/^[^:]+ ago$/i.test(text)) refuse(NEEDS_ZONE);
    return clockSpan(relative(result, now), 1);
  }

  const { start } = result;
  const isNamedDay = /\b(now|today|yesterday|tomorrow|last (mon|tue|wed|thu|fri|sat|sun))/i;
  if (!isNamedDay.test(text) && !(start.isCertain('year') && /\d{4}/.test(text))) {
    refuse(`It is ambiguous, as it does not say which day of which year. ${ADVICE}`);
  }
  if (start.isCertain('timezoneOffset') && !/(now|utc|gmt|z|[+-][\d:]+)( \d{4})?$/i.test(text)) {
    refuse('It is ambiguous, as time zones share their short names. Give an offset: +05:30.');
  }
  if (origin === 'url' && /today|yesterday|tomorrow|last /i.test(text)) refuse(NEEDS_ZONE);
  const date = start.date();
  if (start.isCertain('hour')) {
    if (origin === 'url' && !start.isCertain('timezoneOffset')) refuse(NEEDS_ZONE);
    const unit = start.isCertain('millisecond') ? 1 : start.isCertain('second') ? 1000 : 60_000;
    return clockSpan(date, unit);
  }
  const isDay = start.isCertain('day') || start.isCertain('weekday');
  const day = isDay ? date.getDate() : undefined;
  return calendarSpan([date.getFullYear(), date.getMonth() + 1, day], origin);
}

function relative({ start }: ParsedResult, now: Date): Date {
  const date = start.date();
  // A month before 31 March is the end of February, where the parser overflows into March.
  if (!start.isCertain('day') && date.getDate() !== now.getDate()) date.setDate(0);
  return date;
}

/**
 * Refuses even the unambiguous 25/12/2027, or a script would work only on some days of the month.
 */
function refuseDayAndMonth(text: string): void {
  const [, first, , second, year] = DAY_AND_MONTH.exec(text) ?? [];
  // Without a year, and with a unit after it, this is a number: "1.5 days ago".
  if (!first || !second || (!year && /^\d+\.\d+ ?[a-z]/i.test(text))) return;
  const readings = [
    [Number(first), Number(second)],
    [Number(second), Number(first)],
  ] as const;
  const days = readings
    .filter(([day, month]) => day >= 1 && day <= 31 && month >= 1 && month <= 12)
    .map(([day, month]) => `${day} ${MONTHS.format(Date.UTC(2000, month - 1))}`);
  const reason =
    new Set(days).size === 2
      ? `It is ambiguous: it may be ${days.join(' or ')}.`
      : 'Day and month change places from country to country.';
  refuse(`${reason} Write the year first, as YYYY-MM-DD.`);
}

/** Lists show whole seconds or minutes, and a time that is copied from one must find its entry. */
function clockSpan(first: Date, milliseconds: number): TimeSpan {
  return { first, last: new Date(first.getTime() + milliseconds - 1), hasTime: true };
}

function calendarSpan([year, month, day]: CalendarDate, origin: Origin): TimeSpan {
  const next: CalendarDate = day ? [year, month, day + 1] : month ? [year, month + 1] : [year + 1];
  const last = new Date(startOf(next, origin).getTime() - 1);
  return { first: startOf([year, month, day], origin), last, hasTime: false };
}

/** The constructor of `Date` would take the year 27 for 1927. */
function startOf([year, month = 1, day = 1]: CalendarDate, origin: Origin): Date {
  const date = new Date(0);
  if (origin === 'url') return new Date(date.setUTCFullYear(year, month - 1, day));
  date.setFullYear(year, month - 1, day);
  return new Date(date.setHours(0, 0, 0, 0));
}

function refuse(reason: string): never {
  throw new Refusal(reason);
}
