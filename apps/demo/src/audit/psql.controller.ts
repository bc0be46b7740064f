import type { ServerResponse } from 'node:http';
import { Controller, Get, NotFoundException, Res } from '@nestjs/common';
import { ApiExcludeController } from '@nestjs/swagger';
import { Public } from '../auth/public.decorator.js';
import { Settings } from '../startup/settings.js';
import { psqlCommand } from './psql-command.js';
import { psqlPage } from './psql.page.js';

@Controller('psql')
@Public()
@ApiExcludeController()
export class PsqlController {
  constructor(private readonly settings: Settings) {}

  @Get()
  page(@Res({ passthrough: true }) response: ServerResponse): string {
    if (this.settings.capture !== 'triggers') {
      throw new NotFoundException('This page needs AUDIT_CAPTURE=triggers, on PostgreSQL.');
    }
    const { html, policy } = psqlPage(psqlCommand(this.settings));
    response.setHeader('Content-Security-Policy', policy);
    return html;
  }
}
