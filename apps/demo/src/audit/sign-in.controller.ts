import { Controller, Get, Header, Redirect } from '@nestjs/common';
import { ApiExcludeController } from '@nestjs/swagger';
import { Public } from '../auth/public.decorator.js';
import { SIGN_IN_PAGE, SIGN_IN_POLICY } from './sign-in.page.js';

@Controller()
@Public()
@ApiExcludeController()
export class SignInController {
  /** The address that the demo prints first leads to something to look at. */
  @Get()
  @Redirect('/audit')
  home(): void {}

  @Get('sign-in')
  @Header('Content-Security-Policy', SIGN_IN_POLICY)
  page(): string {
    return SIGN_IN_PAGE;
  }
}
