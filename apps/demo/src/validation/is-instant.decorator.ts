import { applyDecorators } from '@nestjs/common';
import { Transform } from 'class-transformer';
import { IsDate, isISO8601 } from 'class-validator';

const DAY_OR_ZONED_TIME = /^\d{4}-\d\d-\d\d(T\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d:\d\d))?$/;

/** Makes a `Date` of ISO 8601 text. A time needs its zone, or it would mean the server's. */
export function IsInstant(): PropertyDecorator {
  return applyDecorators(
    Transform(({ value }: { value: unknown }) => (isInstantText(value) ? new Date(value) : value)),
    IsDate({ message: '$property must be a date like 2031-03-04 or 2031-03-04T05:06:07Z' }),
  );
}

function isInstantText(value: unknown): value is string {
  return (
    typeof value === 'string' && DAY_OR_ZONED_TIME.test(value) && isISO8601(value, { strict: true })
  );
}
