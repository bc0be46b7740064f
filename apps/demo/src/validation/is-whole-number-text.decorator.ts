import { applyDecorators } from '@nestjs/common';
import { Transform } from 'class-transformer';
import { IsWholeNumber } from './is-whole-number.decorator.js';

/** Makes a number, from 1 to `max`, of digits in a URL. `Number()` would take "0x1" and "1e3" too. */
export function IsWholeNumberText(max: number): PropertyDecorator {
  return applyDecorators(
    Transform(({ value }: { value: unknown }) =>
      typeof value === 'string' && /^\d+$/.test(value) ? Number(value) : value,
    ),
    IsWholeNumber(max),
  );
}
