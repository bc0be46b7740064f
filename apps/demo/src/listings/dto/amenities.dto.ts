import { ApiPropertyOptional } from '@nestjs/swagger';
import { ArrayMaxSize, IsArray, IsBoolean } from 'class-validator';
import { IsText } from '../../validation/is-text.decorator.js';
import { IsWholeNumber } from '../../validation/is-whole-number.decorator.js';
import { MayBeOmitted } from '../../validation/may-be-omitted.decorator.js';
import type { Amenities } from '../listing.entity.js';

const MAX_BEDROOMS = 50;
const MAX_EXTRAS = 20;
const MAX_EXTRA_LENGTH = 60;

export class AmenitiesDto implements Amenities {
  @ApiPropertyOptional({ type: 'integer', minimum: 1, maximum: MAX_BEDROOMS })
  @MayBeOmitted()
  @IsWholeNumber(MAX_BEDROOMS)
  bedrooms?: number;

  @ApiPropertyOptional()
  @MayBeOmitted()
  @IsBoolean()
  wifi?: boolean;

  @ApiPropertyOptional()
  @MayBeOmitted()
  @IsBoolean()
  parking?: boolean;

  @ApiPropertyOptional({ type: [String], maxItems: MAX_EXTRAS, example: ['cot'] })
  @MayBeOmitted()
  @IsArray()
  @ArrayMaxSize(MAX_EXTRAS)
  @IsText(MAX_EXTRA_LENGTH, { each: true })
  extras?: string[];
}
