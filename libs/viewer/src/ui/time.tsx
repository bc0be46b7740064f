const FORMATS = {
  time: new Intl.DateTimeFormat(undefined, { timeStyle: 'medium' }),
  short: new Intl.DateTimeFormat(undefined, { dateStyle: 'medium', timeStyle: 'short' }),
  full: new Intl.DateTimeFormat(undefined, { dateStyle: 'medium', timeStyle: 'long' }),
  day: new Intl.DateTimeFormat(undefined, { dateStyle: 'full' }),
  date: new Intl.DateTimeFormat(undefined, { month: 'short', day: 'numeric' }),
  month: new Intl.DateTimeFormat(undefined, { dateStyle: 'medium' }),
  weekday: new Intl.DateTimeFormat(undefined, {
    weekday: 'short',
    hour: 'numeric',
    minute: '2-digit',
  }),
  minute: new Intl.DateTimeFormat(undefined, { timeStyle: 'short' }),
};

export type Format = keyof typeof FORMATS;

/** A time that somebody has tampered with, or typed into the URL, may be no time at all. */
export function local(at: string | number, format: Format): string {
  const date = new Date(at);
  return Number.isNaN(date.getTime()) ? 'Invalid time' : FORMATS[format].format(date);
}

/** In the reader's zone, and in UTC on hover. */
export function Time({ at, format, prefix }: { at: string; format: Format; prefix?: string }) {
  const utc = String(at).replace('T', ' ').replace('Z', ' UTC');
  return (
    <time dateTime={at} title={utc}>
      {prefix}
      {local(at, format)}
    </time>
  );
}
