import { expect, it } from 'vitest';
import { canHold, kindOf } from './column.js';

it.each([
  [{ type: 'smallint' }, '32767', '32768'],
  [{ type: 'tinyint', unsigned: true }, '255', '-1'],
  [{ type: Number }, '-2147483648', '2147483648'],
  [{ type: 'int', unsigned: true }, '4294967295', 'cron'],
  [{ type: 'bigint' }, '9223372036854775807', '9223372036854775808'],
  [{ type: 'uuid' }, '01900000-0000-7000-8000-000000000000', '1'],
  [{ type: 'varchar', length: '3' }, 'abc', 'abcd'],
])('lets a column %o hold the id %s but not %s', (metadata, fitting, other) => {
  const column = { kind: kindOf(metadata), metadata };
  expect([canHold(column, fitting), canHold(column, other)]).toEqual([true, false]);
});
