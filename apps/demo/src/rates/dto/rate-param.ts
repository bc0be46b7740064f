import { ApiProperty } from '@nestjs/swagger';
import { IdParam, MAX_ID } from '../../validation/id-param.js';
import { IsWholeNumberText } from '../../validation/is-whole-number-text.decorator.js';

export class RateParam extends IdParam {
  @ApiProperty({ type: 'integer', example: 1 })
  @IsWholeNumberText(MAX_ID)
  rateId!: number;
}
