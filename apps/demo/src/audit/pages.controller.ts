import { Controller, Get, Header, Redirect } from '@nestjs/common';
import { ApiExcludeController } from '@nestjs/swagger';
import { Public } from '../auth/public.decorator.js';
import { Settings } from '../startup/settings.js';
import { MANAGE_PAGE } from './manage.page.js';
import { SIGN_IN_PAGE } from './sign-in.page.js';

@Controller()
@Public()
@ApiExcludeController()
export class PagesController {
  constructor(private readonly settings: Settings) {}

  /** The address that the demo prints first leads to something to look at. */
  @Get()
  @Redirect()
  home(): { url: string } {
    return { url: this.settings.capture === 'triggers' ? '/psql' : '/audit' };
  }

  @Get('sign-in')
  @Header('Content-Security-Policy', SIGN_IN_PAGE.policy)
  signIn(): string {
    return SIGN_IN_PAGE.html;
  }

  @Get('manage')
  @Header('Content-Security-Policy', MANAGE_PAGE.policy)
  manage(): string {
    return MANAGE_PAGE.html;
  }
}
