import { ApiProperty } from '@nestjs/swagger';
import { MAX_PASSWORD_LENGTH } from '../startup/settings.js';
import { MAX_USERNAME_LENGTH } from '../users/user.entity.js';
import { IsText } from '../validation/is-text.decorator.js';

export class LoginDto {
  @ApiProperty({ example: 'admin' })
  @IsText(MAX_USERNAME_LENGTH)
  username!: string;

  @ApiProperty({ example: 'demo' })
  @IsText(MAX_PASSWORD_LENGTH)
  password!: string;
}

export class AccessTokenDto {
  @ApiProperty({ description: 'A JWT, to be sent as a bearer token' })
  accessToken!: string;
}
