import { applyDecorators } from '@nestjs/common';
import { isISO8601, ValidateBy } from 'class-validator';
import { countNights, type Day } from '../time/days.js';

export function IsDay(): PropertyDecorator {
  return ValidateBy({
    name: 'isDay',
    validator: {
      validate: isDay,
      defaultMessage: () => '$property must be a date like 2031-07-01, in the years 2000 to 2099',
    },
  });
}

/** The end of a period that begins on the object's `from`. */
export function IsDayAfterFrom(maxNights: number): PropertyDecorator {
  return applyDecorators(
    IsDay(),
    ValidateBy({
      name: 'isDayAfterFrom',
      validator: {
        validate(to: unknown, args) {
          const { from } = args?.object as { from?: unknown };
          // What is no day at all has a message of its own.
          if (!isDay(from) || !isDay(to)) return true;
          return from < to && countNights({ from, to }) <= maxNights;
        },
        defaultMessage: () => `$property must be 1 to ${maxNights} days after from`,
      },
    }),
  );
}

function isDay(value: unknown): value is Day {
  return (
    typeof value === 'string' &&
    /^20\d\d-\d\d-\d\d$/.test(value) &&
    isISO8601(value, { strict: true })
  );
}
