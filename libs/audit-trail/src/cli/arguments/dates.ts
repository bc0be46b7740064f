import { casual, type ParsedResult } from 'chrono-node/en';
import { InvalidArgumentError } from 'commander';

/** A day, a month or a year stands for its first millisecond, or for its last. */
type Edge = 'start' | 'end';
type TimeUnit = 'year' | 'month' | 'day';

/** A date that is resolved later, against the application's clock. */
export type LazyDate = (now: Date) => Date;

const ISO =
  /^(\d{4})(?:[-/](\d\d)(?:[-/](\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:[.,]\d+)?)?) ?(Z|UTC|[+-]\d\d(?::?\d\d)?)?)?)?)?$/i;
const COMPACT_ISO = /^(\d{4})(\d\d)(\d\d)(?:T(\d\d)(\d\d)(\d\d)?(Z|[+-]\d{2,4})?)?$/i;
const DAY_AND_MONTH = /(?<![\d:./-])(\d{1,2})([./-]) ?(\d{1,2})(?:\2 ?(\d{2,4}))?(?![\d:])/;
const MONTHS = new Intl.DateTimeFormat('en', { month: 'long', timeZone: 'UTC' });
const ADVICE = 'Write 2027-03-04, 2027-03-04T10:00Z, "yesterday" or "30 days ago".';

/** Reads an ISO date or an English phrase, in local time unless it has an offset. It never guesses. */
export function dateAt(edge: Edge): (text: string) => LazyDate {
  return (given) => {
    const text = normalize(given);
    const when: LazyDate = (now) => {
      const date = isoDate(text, edge) ?? phrase(text, edge, now);
      if (date.getUTCFullYear() >= 1000 && date.getUTCFullYear() <= 9999) return date;
      return refuse('It lies outside the years 1000 to 9999.');
    };
    // Parse once now, so that a wrong date is refused before the application boots.
    when(new Date());
    return when;
  };
}

/** Normalizes Unicode digits, dashes and spaces, and expands the compact ISO form. */
function normalize(given: string): string {
  const text = given
    .normalize('NFKC')
    .replace(/[\p{Pd}\u2212]/gu, '-')
    .trim()
    .replace(/\s+/g, ' ');
  const [, year, month, day, hours, minutes, seconds = '00', zone = ''] =
    COMPACT_ISO.exec(text) ?? [];
  if (!year) return text;
  return `${year}-${month}-${day}${hours ? `T${hours}:${minutes}:${seconds}${zone}` : ''}`;
}

function isoDate(text: string, edge: Edge): Date | undefined {
  const [, year, month, day, time, zone = ''] = ISO.exec(text) ?? [];
  if (!year) return undefined;
  const calendarDay = `${year}-${month ?? '01'}-${day ?? '01'}`;
  const offset = zone.replace(/utc|z/i, 'Z').replace(/^([+-]\d\d):?(\d\d)?$/, offsetWithColon);
  const date = new Date(`${calendarDay}T${time?.replace(',', '.') ?? '12:00'}${offset}`);
  // JavaScript takes 30 February for a day in March.
  const exists = new Date(calendarDay).getUTCDate() === Number(day ?? 1);
  if (!exists || Number.isNaN(date.getTime())) refuse('There is no such day or time.');
  return time ? date : edgeOf(date, day ? 'day' : month ? 'month' : 'year', edge);
}

function offsetWithColon(_: string, hours: string, minutes = '00'): string {
  return `${hours}:${minutes}`;
}

function phrase(text: string, edge: Edge, now: Date): Date {
  refuseDayAndMonth(text);
  const [result] = casual.parse(text, now);
  // chrono finds a date in any sentence, but the words that it skips may matter.
  if (result?.text !== text || result.end) return refuse(`It is not a date. ${ADVICE}`);
  if (/\d ?m\b/i.test(text)) refuse('It is ambiguous: "m" may be minutes or months.');
  if (/morning|afternoon|evening|night/i.test(text) && !result.start.isCertain('hour')) {
    refuse('It is ambiguous, as it names no hour. Write "yesterday 18:00".');
  }
  if (result.tags().has('result/relativeDate')) return relative(result, now);

  const { start } = result;
  const isNamedDay = /\b(now|today|yesterday|tomorrow|last (mon|tue|wed|thu|fri|sat|sun))/i;
  if (!isNamedDay.test(text) && !(start.isCertain('year') && /\d{4}/.test(text))) {
    refuse(`It is ambiguous, as it does not say which day of which year. ${ADVICE}`);
  }
  if (start.isCertain('timezoneOffset') && !/(now|utc|gmt|z|[+-][\d:]+)( \d{4})?$/i.test(text)) {
    refuse('It is ambiguous, as time zones share their short names. Give an offset: +05:30.');
  }
  if (start.isCertain('hour')) return start.date();
  const isDay = start.isCertain('day') || start.isCertain('weekday');
  return edgeOf(start.date(), isDay ? 'day' : 'month', edge);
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

function edgeOf(date: Date, unit: TimeUnit, edge: Edge): Date {
  const step = (of: TimeUnit) => (edge === 'end' && unit === of ? 1 : 0);
  const boundary = new Date(date);
  boundary.setFullYear(
    date.getFullYear() + step('year'),
    unit === 'year' ? 0 : date.getMonth() + step('month'),
    unit === 'day' ? date.getDate() + step('day') : 1,
  );
  return new Date(boundary.setHours(0, 0, 0, 0) - (edge === 'end' ? 1 : 0));
}

function refuse(reason: string): never {
  throw new InvalidArgumentError(reason);
}
