import { ApiProperty, ApiPropertyOptional } from '@nestjs/swagger';
import { IsBoolean, IsInt, IsOptional, Max, Min } from 'class-validator';
import { IsMoney } from '../../money/money.js';
import { IsText } from '../../validation/is-text.decorator.js';
import { MayBeOmitted } from '../../validation/may-be-omitted.decorator.js';
import { MAX_LENGTHS, type NewListing } from '../listing.entity.js';

const MAX_GUESTS = 100;

export class CreateListingDto implements NewListing {
  @ApiProperty({ maxLength: MAX_LENGTHS.title, example: 'Loft by the river' })
  @IsText(MAX_LENGTHS.title)
  title!: string;

  @ApiProperty({ maxLength: MAX_LENGTHS.city, example: 'Porto' })
  @IsText(MAX_LENGTHS.city)
  city!: string;

  @ApiPropertyOptional({ type: String, nullable: true, maxLength: MAX_LENGTHS.description })
  @IsOptional()
  @IsText(MAX_LENGTHS.description)
  description?: string | null;

  @ApiPropertyOptional({ type: String, nullable: true, example: '89.50' })
  @IsOptional()
  @IsMoney()
  nightlyPrice?: string | null;

  @ApiPropertyOptional({ type: 'integer', nullable: true, minimum: 1, maximum: MAX_GUESTS })
  @IsOptional()
  @IsInt()
  @Min(1)
  @Max(MAX_GUESTS)
  maxGuests?: number | null;

  @ApiPropertyOptional()
  @MayBeOmitted()
  @IsBoolean()
  published?: boolean;
}
