import { ValidateBy } from 'class-validator';

/** A JSON number from 1 to `max`. */
export function IsWholeNumber(max: number): PropertyDecorator {
  return ValidateBy({
    name: 'isWholeNumber',
    validator: {
      validate: (value: unknown) =>
        typeof value === 'number' && Number.isInteger(value) && value >= 1 && value <= max,
      defaultMessage: () => `$property must be a whole number from 1 to ${max}`,
    },
  });
}
