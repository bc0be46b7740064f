import { OmitType, PartialType } from '@nestjs/swagger';
import { CreateListingDto } from './create-listing.dto.js';

/** `null` clears a field, but only one that a listing may lack. */
export class UpdateListingDto extends PartialType(CreateListingDto, {
  skipNullProperties: false,
}) {}

/** One UPDATE can set only columns. */
export class UpdateListingsDto extends OmitType(UpdateListingDto, ['tags']) {}
