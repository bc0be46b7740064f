import { ApiProperty, IntersectionType, PartialType } from '@nestjs/swagger';
import { PageRequest } from '../../paging/page.js';
import { IsText } from '../../validation/is-text.decorator.js';
import { MAX_LENGTHS } from '../listing.entity.js';

/** A bulk update has to name its city, so that a forgotten filter does not change every listing. */
export class CityFilterDto {
  @ApiProperty({ example: 'Porto' })
  @IsText(MAX_LENGTHS.city)
  city!: string;
}

export class ListingFilterDto extends IntersectionType(PartialType(CityFilterDto), PageRequest) {}
