import type { Column } from '../../../metadata/column.js';
import type { Field } from '../../../policy/field.js';
import { valueKindAt } from '../../../policy/secret-pairs.js';
import type { Secrets } from '../../../policy/secrets.js';

/** A PL/pgSQL function. `body` is the text between the dollar quotes. */
export interface SqlFunction {
  name: string;
  parameters: string;
  returns: string;
  body: string;
}

/** Masks in SQL what `maskedValueOf()` masks by value. So far it withholds every suspect cell. */
export class SqlMasks {
  readonly functions: SqlFunction[];

  constructor(_secrets: Secrets, _nameOf: (name: string) => string) {
    const parameters = 'cell text, how text';
    const suspect = this.mayHoldSecret('cell');
    this.functions = [
      {
        name: 'mask_cell',
        parameters,
        returns: 'text',
        body: `BEGIN RETURN CASE WHEN NOT ${suspect} THEN cell END; END`,
      },
      {
        name: 'names_secret',
        parameters,
        returns: 'boolean',
        body: `BEGIN RETURN coalesce(${suspect} OR cell IN ('true', '1'), false); END`,
      },
    ];
  }

  mayHoldSecret(textExpression: string): string {
    return `(${textExpression} COLLATE "C" ~* 'passw|secret|token|key|eyJ|[$]2')`;
  }

  searchOf(field: Field, { kind }: Column): string | undefined {
    return field.isSearched && ['text', 'json', 'list', 'binary'].includes(kind) ? kind : undefined;
  }

  nameTestOf(field: Field, _nameColumn: Column): string {
    return valueKindAt(field.property.propertyPath);
  }
}
