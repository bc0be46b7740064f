import { ApiPropertyOptional } from '@nestjs/swagger';
import { IsOptional } from 'class-validator';
import type { AuditAction } from 'nestjs-audit-trail';
import { IsInstant } from '../validation/is-instant.decorator.js';
import { IsText } from '../validation/is-text.decorator.js';
import { IsWholeNumberText } from '../validation/is-whole-number-text.decorator.js';

const MAX_LENGTH = 255;
const MAX_LIMIT = 1000;

/** Which actions and cursors there are is left to `AuditReader` to check. */
export class EntryFilterDto {
  @ApiPropertyOptional({ example: 'Listing' })
  @IsOptional()
  @IsText(MAX_LENGTH)
  entityType?: string;

  @ApiPropertyOptional({ description: 'Needs entityType' })
  @IsOptional()
  @IsText(MAX_LENGTH)
  entityId?: string;

  @ApiPropertyOptional({ type: String, description: 'Such as create, update, delete or log' })
  @IsOptional()
  @IsText(MAX_LENGTH)
  action?: AuditAction;

  @ApiPropertyOptional()
  @IsOptional()
  @IsText(MAX_LENGTH)
  actorId?: string;

  @ApiPropertyOptional({ description: 'At or after this instant' })
  @IsOptional()
  @IsInstant()
  since?: Date;

  @ApiPropertyOptional({ description: 'At or before this instant' })
  @IsOptional()
  @IsInstant()
  until?: Date;

  @ApiPropertyOptional({ type: 'integer', minimum: 1, maximum: MAX_LIMIT, default: 50 })
  @IsOptional()
  @IsWholeNumberText(MAX_LIMIT)
  limit?: number;

  @ApiPropertyOptional({ description: 'The nextCursor of the page before' })
  @IsOptional()
  @IsText(MAX_LENGTH)
  cursor?: string;
}
