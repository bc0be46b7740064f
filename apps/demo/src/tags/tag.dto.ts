import { ApiProperty } from '@nestjs/swagger';
import { Matches, type ValidationOptions } from 'class-validator';
import { MAX_TAG_LENGTH } from './tag.entity.js';

/** Lower case and without accents, so that every database's collation agrees on what is equal. */
export function IsTagName(options?: ValidationOptions): PropertyDecorator {
  return Matches(new RegExp(`^[a-z\\d-]{1,${MAX_TAG_LENGTH}}$`), {
    message: `$property must be written with 1 to ${MAX_TAG_LENGTH} of a-z, 0-9 and "-"`,
    ...options,
  });
}

export class TagDto {
  @ApiProperty({ example: 'rooftop' })
  @IsTagName()
  name!: string;
}
