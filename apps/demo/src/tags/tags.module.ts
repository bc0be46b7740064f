import { Module } from '@nestjs/common';
import { TypeOrmModule } from '@nestjs/typeorm';
import { CreateTagHandler } from './create-tag.command.js';
import { FindTagsHandler } from './find-tags.query.js';
import { Tag } from './tag.entity.js';
import { TagRepository } from './tag.repository.js';
import { TagsController } from './tags.controller.js';

@Module({
  imports: [TypeOrmModule.forFeature([Tag])],
  controllers: [TagsController],
  providers: [TagRepository, CreateTagHandler, FindTagsHandler],
  exports: [TagRepository],
})
export class TagsModule {}
