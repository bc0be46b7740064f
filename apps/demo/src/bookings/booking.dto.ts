import { ApiProperty, ApiPropertyOptional } from '@nestjs/swagger';
import { Matches } from 'class-validator';
import { IsMoney } from '../money/money.js';
import { StayDto } from '../rates/dto/stay.dto.js';
import { MAX_ID } from '../validation/id-param.js';
import { IsWholeNumber } from '../validation/is-whole-number.decorator.js';
import { MayBeOmitted } from '../validation/may-be-omitted.decorator.js';
import { MAX_NUMBER_LENGTH, NUMBER_PREFIX, type NewBooking } from './booking.entity.js';

export class CreateBookingDto extends StayDto implements NewBooking {
  @ApiProperty({ type: 'integer', example: 1 })
  @IsWholeNumber(MAX_ID)
  listingId!: number;

  @ApiPropertyOptional({ description: 'From an outside channel', example: 'AGENCY-4711' })
  @MayBeOmitted()
  @Matches(new RegExp(`^(?!${NUMBER_PREFIX})[A-Z\\d-]{1,${MAX_NUMBER_LENGTH}}$`), {
    message:
      `$property must have 1 to ${MAX_NUMBER_LENGTH} of A-Z, 0-9 and "-", ` +
      `and not begin with ${NUMBER_PREFIX}`,
  })
  number?: string;
}

export class PaymentDto {
  @ApiProperty({ example: '200', description: "In the booking's currency" })
  @IsMoney()
  amount!: string;
}
