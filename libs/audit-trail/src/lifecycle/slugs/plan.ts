import { mustBe, mustBeBoolean } from '../../validation/checks.js';
import type { MaintainedColumn } from '../behaviour.js';
import {
  mustBePropertyNames,
  type BehaviourDeclaration,
  type ColumnProperty,
} from '../declaration.js';
import type { SlugOptions } from '../decorators.js';
import { holdsDate } from '../stamps/plan.js';

/** A `@Slug()`, with its names resolved and its defaults filled in. */
export interface SlugPlan extends MaintainedColumn {
  from: ColumnProperty[];
  scope: ColumnProperty[];
  updatable: boolean;
  unique: boolean;
  separator: string;
  maxLength: number;
}

/** For a column without a length: MariaDB's default, which also fits any index. */
const DEFAULT_LENGTH = 255;

export function planSlug(declaration: BehaviourDeclaration<SlugOptions>): SlugPlan {
  const separatorCheck = mustBe(
    'up to 3 characters',
    (value) => typeof value === 'string' && value.length <= 3,
  );
  declaration.check(
    {
      from: mustBePropertyNames,
      updatable: mustBeBoolean,
      unique: mustBeBoolean,
      scope: mustBePropertyNames,
      separator: separatorCheck,
    },
    'from',
  );
  const {
    from,
    scope = [],
    updatable = false,
    unique = true,
    separator = '-',
  } = declaration.options;

  const property = declaration.decoratedColumn();
  const { isArray, relationMetadata, type, length } = property.metadata;
  if (
    property.column.kind !== 'text' ||
    holdsDate(property) ||
    isArray ||
    relationMetadata ||
    type === 'uuid'
  ) {
    declaration.fail('the column cannot hold a slug. Make it a varchar.');
  }
  const sources = [from].flat().flatMap((name) => declaration.columnsForOption('from', name));
  if (sources.some(({ column }) => column === property.column))
    declaration.fail('"from" names the slug itself.');
  const scopes = [scope].flat().flatMap((name) => declaration.columnsForOption('scope', name));
  if (!unique && scopes.length > 0)
    declaration.fail('"scope" says where it is unique, but "unique" is false.');

  const maxLength = Number(length) || DEFAULT_LENGTH;
  return {
    ...property,
    declaration,
    from: sources,
    scope: scopes,
    updatable,
    unique,
    separator,
    maxLength,
  };
}

/** The base, then `base-2` and so on, truncated so that the number fits. Undefined if it cannot. */
export function numberedSlug(
  { separator, maxLength }: SlugPlan,
  base: string,
  number: number,
): string | undefined {
  const suffix = number === 1 ? '' : `${separator}${number}`;
  if (suffix.length >= maxLength) return undefined;
  let stem = [...base].slice(0, maxLength - suffix.length).join('');
  while (stem.length < base.length && stem.length > 1 && separator.includes(stem.slice(-1))) {
    stem = stem.slice(0, -1);
  }
  return stem + suffix;
}
