import { applyDecorators } from '@nestjs/common';
import { Transform } from 'class-transformer';
import { ValidateBy } from 'class-validator';

/** Makes a number, from 1 to `max`, of digits in a URL. `Number()` would take "0x1" and "1e3" too. */
export function IsWholeNumberText(max: number): PropertyDecorator {
  return applyDecorators(
    Transform(({ value }: { value: unknown }) =>
      typeof value === 'string' && /^\d+$/.test(value) ? Number(value) : value,
    ),
    ValidateBy({
      name: 'isWholeNumberText',
      validator: {
        validate: (value: unknown) => typeof value === 'number' && value >= 1 && value <= max,
        defaultMessage: () => `$property must be a whole number from 1 to ${max}`,
      },
    }),
  );
}
