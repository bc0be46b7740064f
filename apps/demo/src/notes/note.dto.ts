import { ApiProperty } from '@nestjs/swagger';
import { IsIn } from 'class-validator';
import { MAX_ID } from '../validation/id-param.js';
import { IsText } from '../validation/is-text.decorator.js';
import { IsWholeNumber } from '../validation/is-whole-number.decorator.js';
import { MAX_NOTE_LENGTH, TARGET_TYPES, type NewNote, type TargetType } from './note.entity.js';

export class NoteDto implements NewNote {
  @ApiProperty({ enum: TARGET_TYPES })
  @IsIn(TARGET_TYPES)
  targetType!: TargetType;

  @ApiProperty({ type: 'integer', example: 1 })
  @IsWholeNumber(MAX_ID)
  targetId!: number;

  @ApiProperty({ maxLength: MAX_NOTE_LENGTH, example: 'The boiler is due for a service' })
  @IsText(MAX_NOTE_LENGTH)
  text!: string;
}
