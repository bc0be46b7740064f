import { describe, expect, it } from 'vitest';
import { readPeriod, readTime } from './times.js';

// A Monday. The tests run in Asia/Kolkata.
const NOW = new Date('2031-03-31T10:36:07.089+05:30');

const read = (text, origin = 'terminal') => readTime('since', text, NOW, origin);

describe('a date on the command line', () => {
  it.each([
    ['2027-03-04T10:00:00.123Z', '2027-03-04T10:00:00.123Z'],
    ['2027-03-04 10:00:00 +05:30', '2027-03-04T04:30Z'],
    ['2027-03-04t10:00-0800', '2027-03-04T18:00Z'],
    ['2027-03-04 10:00:00,5+01', '2027-03-04T09:00:00.500Z'],
    ['2027-03-04 10:00 UTC', '2027-03-04T10:00Z'],
    [' 2027-03-04T10:00\n', '2027-03-04T10:00+05:30'],
    ['20270304T100000Z', '2027-03-04T10:00Z'],
    ['20270304T1000-0500', '2027-03-04T15:00Z'],
    ['2027-03-04\u00a010:00 \u221205:00', '2027-03-04T15:00Z'],
    ['Thu Mar  4 10:00:00 UTC 2027', '2027-03-04T10:00Z'],
    ['3 min ago', '2031-03-31T10:33:07.089+05:30'],
    ['now', NOW],
    ['30 days ago', '2031-03-01T10:36:07.089+05:30'],
    ['2H  Ago', '2031-03-31T08:36:07.089+05:30'],
    ['1.5 days ago', '2031-03-29T22:36:07.089+05:30'],
    ['1 month ago', '2031-02-28T10:36:07.089+05:30'],
    ['2 years ago', '2029-03-31T10:36:07.089+05:30'],
    ['yesterday 5pm', '2031-03-30T17:00+05:30'],
    ['4 March 2027 10:00 UTC', '2027-03-04T10:00Z'],
  ])('%j begins at one instant', (text, instant) => {
    expect(read(text)).toMatchObject({ first: new Date(instant), hasTime: true });
  });

  it.each([
    ['2027-03-04 10:36:07 +05:30', '2027-03-04T05:06:07.999Z'],
    ['2027-03-04 10:36', '2027-03-04T05:06:59.999Z'],
    ['"2027-03-04T05:06:07.089Z",', '2027-03-04T05:06:07.089Z'],
    ['2027-03-04 05:06:07.000 UTC', '2027-03-04T05:06:07Z'],
    ['Mar 4, 2027, 10:36:07\u202fAM GMT+5:30', '2027-03-04T05:06:07.999Z'],
    ['4 Mar 2027, 10:36', '2027-03-04T05:06:59.999Z'],
    ['3 min ago', '2031-03-31T10:33:07.089+05:30'],
    ['now', NOW],
  ])('%j ends with the last unit that it names', (text, instant) => {
    expect(read(text).last).toEqual(new Date(instant));
  });

  it.each([
    ['2027-03-04', '2027-03-04', '2027-03-04'],
    ['2027/12/31', '2027-12-31', '2027-12-31'],
    ['20270304', '2027-03-04', '2027-03-04'],
    ['2027–03–04', '2027-03-04', '2027-03-04'],
    ['２０２７－０３－０４', '2027-03-04', '2027-03-04'],
    ['2028-02', '2028-02-01', '2028-02-29'],
    ['2027', '2027-01-01', '2027-12-31'],
    ['today', '2031-03-31', '2031-03-31'],
    ['Yesterday', '2031-03-30', '2031-03-30'],
    ['last friday', '2031-03-28', '2031-03-28'],
    ['March 4, 2027', '2027-03-04', '2027-03-04'],
    ['March 2027', '2027-03-01', '2027-03-31'],
  ])('%j spans whole local days', (text, first, last) => {
    expect(read(text).first).toEqual(new Date(`${first}T00:00+05:30`));
    expect(read(text).last).toEqual(new Date(`${last}T23:59:59.999+05:30`));
  });

  it.each([
    ['03/04/2027', 'it may be 3 April or 4 March'],
    ['3.4.27', 'it may be 3 April or 4 March'],
    ['03-04-2027 10:00', 'it may be 3 April or 4 March'],
    ['3/4', 'it may be 3 April or 4 March'],
    ['on 03/04/2027', 'it may be 3 April or 4 March'],
    ['25/12/2027', 'Write the year first'],
    ['March 4', 'which year'],
    ['4 March 27', 'which year'],
    ['friday', 'which day'],
    ['10:00', 'which day'],
    ['4 March 2027 10:00 IST', 'time zones'],
    ['Thu Mar  4 10:00:00 IST 2027', 'time zones'],
    ['3m ago', 'minutes or months'],
    ['yesterday evening', 'names no hour'],
    ['04032027', 'no such day'],
    ['46460', 'not a date'],
    ['2027-02-30', 'no such day'],
    ['2027-13', 'no such day'],
    ['2027-03-04T25:00', 'no such day or time'],
    ['0027-03-04', 'outside the years'],
    ['30 days', 'not a date'],
    ['not 30 days ago', 'not a date'],
    ['1 March 2027 to 4 March 2027', 'not a date'],
    ['1800000000', 'not a date'],
    ['', 'not a date'],
  ])('%j is refused with the reason', (text, reason) => {
    expect(() => read(text)).toThrow(reason);
  });
});

describe('a date in a URL', () => {
  it.each([
    ['2027-03-31', '2027-03-31T00:00Z', '2027-03-31T23:59:59.999Z'],
    ['March 2027', '2027-03-01T00:00Z', '2027-03-31T23:59:59.999Z'],
    ['0001-01-01', '0001-01-01T00:00Z', '0001-01-01T23:59:59.999Z'],
    ['2027-03-04T12:00 02:00', '2027-03-04T10:00Z', '2027-03-04T10:00:59.999Z'],
    ['2027-03-04T12:00:00.500 0200', '2027-03-04T10:00:00.500Z', '2027-03-04T10:00:00.500Z'],
    ['2027-03-04 10:36:07  05:30', '2027-03-04T05:06:07Z', '2027-03-04T05:06:07.999Z'],
    ['4 Mar 2027, 10:36:07 GMT 5:30', '2027-03-04T05:06:07Z', '2027-03-04T05:06:07.999Z'],
    ['2 hours ago', '2031-03-31T03:06:07.089Z', '2031-03-31T03:06:07.089Z'],
  ])('%j does not depend on the zone of the server', (text, first, last) => {
    expect(read(text, 'url')).toMatchObject({ first: new Date(first), last: new Date(last) });
  });

  it.each(['2027-03-04T10:00', '4 March 2027 10:00', 'yesterday', 'last friday', 'last month'])(
    '%j is refused, as the zone of the caller is unknown',
    (text) => expect(() => read(text, 'url')).toThrow('time zone'),
  );

  it('may begin and end a period on one day, but not end it before it begins', () => {
    const period = (since, until) => readPeriod({ since, until }, NOW, 'url');
    expect(period('2027-03-04T10:00Z', '2027-03-04').until).toEqual(
      new Date('2027-03-04T23:59:59.999Z'),
    );
    expect(() => period('2027-03-05', '2027-03-04')).toThrow('is after "until"');
  });
});
