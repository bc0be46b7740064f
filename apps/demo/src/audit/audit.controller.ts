import { BadRequestException, Controller, Get, Query, UseFilters } from '@nestjs/common';
import { ApiBearerAuth, ApiOperation } from '@nestjs/swagger';
import { AuditReader, type AuditPage } from 'nestjs-audit-trail';
import { Roles } from '../auth/roles.decorator.js';
import { AuditQueryErrorFilter } from './audit-query-error.filter.js';
import { EntryFilterDto } from './entry-filter.dto.js';

@Controller('audit')
@Roles(['admin'])
@UseFilters(AuditQueryErrorFilter)
@ApiBearerAuth()
export class AuditController {
  constructor(private readonly reader: AuditReader) {}

  @Get('entries')
  @ApiOperation({ summary: 'Read the trail, newest entry first' })
  entries(@Query() filter: EntryFilterDto): Promise<AuditPage> {
    const { entityType, entityId, action, actorId, since, until, limit, cursor } = filter;
    if (entityId && !entityType) throw new BadRequestException('entityId needs an entityType');

    let query = this.reader.query();
    if (entityType) query = query.entity(entityType, entityId);
    if (action) query = query.action(action);
    if (actorId) query = query.actor(actorId);
    if (since) query = query.since(since);
    if (until) query = query.until(until);
    if (limit) query = query.limit(limit);
    return query.getPage({ cursor });
  }
}
