import { ValidateIf } from 'class-validator';

/** Like `@IsOptional()`, but `null` is still validated, and so refused. */
export function MayBeOmitted(): PropertyDecorator {
  return ValidateIf((_object, value) => value !== undefined);
}
