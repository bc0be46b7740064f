import { ApiProperty } from '@nestjs/swagger';
import { Transform } from 'class-transformer';
import { ValidateBy } from 'class-validator';
import { MAX_ID } from '../../validation/id-param.js';
import { MAX_LENGTHS } from '../listing.entity.js';
import type { ListingKey } from '../listing.repository.js';

const SLUG = new RegExp(`^[a-z\\d-]{1,${MAX_LENGTHS.slug}}$`);

/** The `:id` of a route that reads a listing, for which its slug can stand. */
export class ListingParam {
  @ApiProperty({ type: String, description: 'Its slug or its id', example: '1' })
  @Transform(({ value }: { value: string }) =>
    /^[1-9]\d*$/.test(value) && Number(value) <= MAX_ID ? Number(value) : value,
  )
  @ValidateBy({
    name: 'isListingKey',
    validator: {
      validate: (value: ListingKey) => SLUG.test(String(value)),
      defaultMessage: () => "$property must be a listing's slug or id",
    },
  })
  id!: ListingKey;
}
