import { ApiProperty } from '@nestjs/swagger';
import { MAX_USERNAME_LENGTH } from '../../users/user.entity.js';
import { IsText } from '../../validation/is-text.decorator.js';

export class NewHostDto {
  @ApiProperty({ example: 'hazel' })
  @IsText(MAX_USERNAME_LENGTH)
  username!: string;
}
