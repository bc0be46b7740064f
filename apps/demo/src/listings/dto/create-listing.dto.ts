import { ApiProperty, ApiPropertyOptional } from '@nestjs/swagger';
import { ArrayMaxSize, IsArray, IsBoolean, IsOptional } from 'class-validator';
import { IsMoney } from '../../money/money.js';
import { IsTagName } from '../../tags/tag.dto.js';
import { IsNested } from '../../validation/is-nested.decorator.js';
import { IsText } from '../../validation/is-text.decorator.js';
import { IsWholeNumber } from '../../validation/is-whole-number.decorator.js';
import { MayBeOmitted } from '../../validation/may-be-omitted.decorator.js';
import { MAX_GUESTS, MAX_LENGTHS, type NewListing } from '../listing.entity.js';
import { AmenitiesDto } from './amenities.dto.js';

const MAX_TAGS = 20;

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
  @IsWholeNumber(MAX_GUESTS)
  maxGuests?: number | null;

  @ApiPropertyOptional({ type: AmenitiesDto, nullable: true })
  @IsOptional()
  @IsNested(AmenitiesDto)
  amenities?: AmenitiesDto | null;

  @ApiPropertyOptional({ type: [String], maxItems: MAX_TAGS, example: ['sea-view'] })
  @MayBeOmitted()
  @IsArray()
  @ArrayMaxSize(MAX_TAGS)
  @IsTagName({ each: true })
  tags?: string[];

  @ApiPropertyOptional()
  @MayBeOmitted()
  @IsBoolean()
  published?: boolean;
}
