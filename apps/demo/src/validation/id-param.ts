import { ApiProperty } from '@nestjs/swagger';
import { IsWholeNumberText } from './is-whole-number-text.decorator.js';

/** PostgreSQL fails on comparing an `integer` column with more than this. */
export const MAX_ID = 2 ** 31 - 1;

/** The `:id` of a route. */
export class IdParam {
  @ApiProperty({ type: 'integer', minimum: 1, maximum: MAX_ID, example: 1 })
  @IsWholeNumberText(MAX_ID)
  id!: number;
}
