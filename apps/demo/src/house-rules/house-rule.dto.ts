import { ApiProperty, ApiPropertyOptional, PartialType } from '@nestjs/swagger';
import { IdParam, MAX_ID } from '../validation/id-param.js';
import { IsText } from '../validation/is-text.decorator.js';
import { IsWholeNumberText } from '../validation/is-whole-number-text.decorator.js';
import { IsWholeNumber } from '../validation/is-whole-number.decorator.js';
import { MayBeOmitted } from '../validation/may-be-omitted.decorator.js';
import { MAX_RULE_LENGTH, MAX_RULES, type NewRule } from './house-rule.entity.js';

export class CreateRuleDto implements NewRule {
  @ApiProperty({ maxLength: MAX_RULE_LENGTH, example: 'No parties' })
  @IsText(MAX_RULE_LENGTH)
  text!: string;

  @ApiPropertyOptional({ type: 'integer', minimum: 1, description: 'A new rule goes last without' })
  @MayBeOmitted()
  @IsWholeNumber(MAX_RULES)
  position?: number;
}

export class UpdateRuleDto extends PartialType(CreateRuleDto, { skipNullProperties: false }) {}

export class RuleParam extends IdParam {
  @ApiProperty({ type: 'integer', example: 1 })
  @IsWholeNumberText(MAX_ID)
  ruleId!: number;
}
