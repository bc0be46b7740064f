import { ApiProperty, ApiPropertyOptional, PickType } from '@nestjs/swagger';
import { IsNotEmptyObject } from 'class-validator';
import { MAX_GUESTS } from '../../listings/listing.entity.js';
import { IsMoney } from '../../money/money.js';
import { IsDay, IsDayAfterFrom } from '../../validation/is-day.decorator.js';
import { IsNested } from '../../validation/is-nested.decorator.js';
import { IsWholeNumber } from '../../validation/is-whole-number.decorator.js';
import { MayBeOmitted } from '../../validation/may-be-omitted.decorator.js';
import type { GivenPrices, NewRate } from '../rate.entity.js';

const MAX_SEASON_NIGHTS = 3660;

export class PricesDto implements GivenPrices {
  @ApiPropertyOptional({ example: '100' })
  @MayBeOmitted()
  @IsMoney()
  EUR?: string;

  @ApiPropertyOptional({ example: '110' })
  @MayBeOmitted()
  @IsMoney()
  USD?: string;

  @ApiPropertyOptional({ example: '85.50' })
  @MayBeOmitted()
  @IsMoney()
  GBP?: string;
}

export class CreateRateDto implements NewRate {
  @ApiProperty({ example: '2031-07-01' })
  @IsDay()
  from!: string;

  @ApiProperty({ example: '2031-09-01', description: 'The day after the last night' })
  @IsDayAfterFrom(MAX_SEASON_NIGHTS)
  to!: string;

  @ApiProperty({ type: 'integer', example: 2, description: 'For parties up to this size' })
  @IsWholeNumber(MAX_GUESTS)
  guests!: number;

  @ApiProperty({ description: 'For one night, in at least one currency' })
  @IsNested(PricesDto)
  @IsNotEmptyObject()
  prices!: PricesDto;
}

export class RepriceRateDto extends PickType(CreateRateDto, ['prices']) {}
