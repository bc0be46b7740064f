import { TransactionHost } from '@nestjs-cls/transactional';
import type { TransactionalAdapterTypeOrm } from '@nestjs-cls/transactional-adapter-typeorm';
import { ConflictException, Injectable, UnprocessableEntityException } from '@nestjs/common';
import { In, type Repository } from 'typeorm';
import { isUniqueViolation } from '../database/violations.js';
import { readPage, type Page, type PageRequest } from '../paging/page.js';
import { Tag } from './tag.entity.js';

@Injectable()
export class TagRepository {
  constructor(private readonly txHost: TransactionHost<TransactionalAdapterTypeOrm>) {}

  private get tags(): Repository<Tag> {
    return this.txHost.tx.getRepository(Tag);
  }

  find(page: PageRequest): Promise<Page<Tag>> {
    return readPage(page, ({ id, ...window }) => this.tags.find({ where: { id }, ...window }));
  }

  async getByNames(names: string[]): Promise<Tag[]> {
    const tags = await this.tags.findBy({ name: In(names) });
    const unknown = names.filter((name) => !tags.some((tag) => tag.name === name));
    if (unknown.length === 0) return tags;
    throw new UnprocessableEntityException(
      `tags names what is no tag: ${unknown.join(', ')}. See GET /tags`,
    );
  }

  async add(name: string): Promise<Tag> {
    try {
      return await this.tags.save(this.tags.create({ name }));
    } catch (error) {
      throw isUniqueViolation(error) ? new ConflictException(`name ${name} is taken`) : error;
    }
  }
}
