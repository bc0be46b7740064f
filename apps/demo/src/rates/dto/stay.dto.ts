import { ApiProperty } from '@nestjs/swagger';
import { MAX_GUESTS } from '../../listings/listing.entity.js';
import { IsDay, IsDayAfterFrom } from '../../validation/is-day.decorator.js';
import { IsWholeNumberText } from '../../validation/is-whole-number-text.decorator.js';
import { MAX_NIGHTS, type Stay } from '../stay.js';

export class StayDto implements Stay {
  @ApiProperty({ example: '2031-07-01', description: 'The day of arrival' })
  @IsDay()
  from!: string;

  @ApiProperty({ example: '2031-07-08', description: 'The day of departure' })
  @IsDayAfterFrom(MAX_NIGHTS)
  to!: string;

  @ApiProperty({ type: 'integer', minimum: 1, maximum: MAX_GUESTS, example: 2 })
  @IsWholeNumberText(MAX_GUESTS)
  guests!: number;
}
