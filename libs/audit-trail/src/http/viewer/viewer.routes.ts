import { Get, Inject, Injectable, NotFoundException, Req, Res } from '@nestjs/common';
import { NO_STORE_HEADERS } from '../respond.js';
import { ApiExclude } from '../openapi/api-route.decorator.js';
import { HTTP_SETTINGS, type HttpSettings } from '../options.js';
import { setHeaders, type Request, type Response } from '../platform.js';
import { assets } from './assets.js';
import { CONTENT_SECURITY_POLICY, renderPage } from './page.js';

/** Serves the page and its assets unguarded, because a navigating browser sends no bearer token. */
@Injectable()
@ApiExclude()
export class ViewerRoutes {
  constructor(@Inject(HTTP_SETTINGS) private readonly settings: HttpSettings) {}

  @Get()
  page(@Req() request: Request, @Res() response: Response): void {
    setHeaders(response, {
      ...NO_STORE_HEADERS,
      'Content-Type': 'text/html; charset=utf-8',
      'Content-Security-Policy': CONTENT_SECURITY_POLICY,
      // Not no-referrer, under which a browser may send its own requests with `Origin: null`.
      'Referrer-Policy': 'same-origin',
    });
    const { signInUrl } = this.settings.viewer || {};
    response.send(renderPage(request.url, signInUrl));
  }

  @Get('assets/:name')
  asset(@Req() request: Request<'name'>, @Res() response: Response): void {
    const asset = Object.values(assets).find(({ name }) => name === request.params.name);
    if (!asset) throw new NotFoundException('The viewer has no such file. Load its page again.');
    setHeaders(response, {
      'Content-Type': `${asset.type}; charset=utf-8`,
      'Cache-Control': 'max-age=31536000, immutable',
      'X-Content-Type-Options': 'nosniff',
    });
    response.send(asset.text);
  }
}
