import { ApiProperty } from '@nestjs/swagger';
import { Matches, ValidateIf } from 'class-validator';
import { IsText } from '../validation/is-text.decorator.js';
import { MAX_NAME_LENGTH, type GuestDetails } from './guest.entity.js';

export class GuestDetailsDto implements GuestDetails {
  @ApiProperty({ maxLength: MAX_NAME_LENGTH, example: 'Gale Example' })
  @IsText(MAX_NAME_LENGTH)
  fullName!: string;

  @ApiProperty({ type: String, nullable: true, example: 'SAMPLE123' })
  @ValidateIf((_details, value) => value !== null)
  @Matches(/^[A-Z\d]{5,20}$/, { message: '$property must be null, or 5 to 20 of A-Z and 0-9' })
  passportNumber!: string | null;
}
