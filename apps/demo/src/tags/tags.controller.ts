import { Body, Controller, Get, Post, Query } from '@nestjs/common';
import { CommandBus, QueryBus } from '@nestjs/cqrs';
import { ApiBearerAuth, ApiOperation } from '@nestjs/swagger';
import { Roles } from '../auth/roles.decorator.js';
import { PageRequest, type Page } from '../paging/page.js';
import { CreateTag } from './create-tag.command.js';
import { FindTags } from './find-tags.query.js';
import { TagDto } from './tag.dto.js';
import type { Tag } from './tag.entity.js';

@Controller('tags')
@ApiBearerAuth()
export class TagsController {
  constructor(
    private readonly commands: CommandBus,
    private readonly queries: QueryBus,
  ) {}

  @Post()
  @Roles(['admin'])
  @ApiOperation({ summary: 'Add a tag that hosts can choose' })
  create(@Body() { name }: TagDto): Promise<Tag> {
    return this.commands.execute(new CreateTag(name));
  }

  @Get()
  @ApiOperation({ summary: 'Read the tags, with their numbers of listings' })
  find(@Query() page: PageRequest): Promise<Page<Tag>> {
    return this.queries.execute(new FindTags(page));
  }
}
