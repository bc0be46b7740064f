import { ApiPropertyOptional } from '@nestjs/swagger';
import { IsOptional } from 'class-validator';
import { MoreThan, type FindOperator } from 'typeorm';
import { MAX_ID } from '../validation/id-param.js';
import { IsWholeNumberText } from '../validation/is-whole-number-text.decorator.js';

const DEFAULT_LIMIT = 20;
const MAX_LIMIT = 100;

export class PageRequest {
  @ApiPropertyOptional({ type: 'integer', minimum: 1, maximum: MAX_LIMIT, default: DEFAULT_LIMIT })
  @IsOptional()
  @IsWholeNumberText(MAX_LIMIT)
  limit?: number;

  @ApiPropertyOptional({ type: 'integer', description: 'The nextCursor of the page before' })
  @IsOptional()
  @IsWholeNumberText(MAX_ID)
  cursor?: number;
}

export interface Page<T> {
  items: T[];
  nextCursor: number | null;
}

interface Window {
  id: FindOperator<number>;
  order: { id: 'ASC' };
  take: number;
}

/** Pages are cut by id and not by offset, so that a deleted row shifts none of them. */
export async function readPage<T extends { id: number }>(
  { limit = DEFAULT_LIMIT, cursor = 0 }: PageRequest,
  find: (window: Window) => Promise<T[]>,
): Promise<Page<T>> {
  const rows = await find({ id: MoreThan(cursor), order: { id: 'ASC' }, take: limit + 1 });
  const items = rows.slice(0, limit);
  return { items, nextCursor: rows.length > limit ? items.at(-1)!.id : null };
}
