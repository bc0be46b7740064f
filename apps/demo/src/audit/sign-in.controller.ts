import { Controller, Get, Header } from '@nestjs/common';
import { ApiExcludeController } from '@nestjs/swagger';
import { Public } from '../auth/public.decorator.js';
import { SIGN_IN_PAGE, SIGN_IN_POLICY } from './sign-in.page.js';

@Controller('sign-in')
@ApiExcludeController()
export class SignInController {
  @Get()
  @Public()
  @Header('Content-Security-Policy', SIGN_IN_POLICY)
  page(): string {
    return SIGN_IN_PAGE;
  }
}
