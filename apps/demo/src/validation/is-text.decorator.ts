import { ValidateBy, type ValidationOptions } from 'class-validator';

/** A string that is not blank, and that every database can store in a column of this length. */
export function IsText(maxLength: number, options?: ValidationOptions): PropertyDecorator {
  return ValidateBy(
    {
      name: 'isText',
      validator: {
        validate: (value: unknown) => problemWith(value, maxLength) === undefined,
        defaultMessage: (args) => {
          const value: unknown = args?.value;
          const values: unknown[] = options?.each && Array.isArray(value) ? value : [value];
          return `$property ${values.map((each) => problemWith(each, maxLength)).find(Boolean)}`;
        },
      },
    },
    options,
  );
}

function problemWith(value: unknown, maxLength: number): string | undefined {
  if (typeof value !== 'string') return 'must be a string';
  if (value.trim() === '') return 'must not be blank';
  // Databases count code points. `@MaxLength()` counts fewer in emoji, and lets too much through.
  if ([...value].length > maxLength) return `must be at most ${maxLength} characters long`;
  if (/[\0\p{Cs}]/u.test(value)) return 'must not contain NUL or half a surrogate pair';
  return undefined;
}
