import type { EntityMetadata, ObjectLiteral } from 'typeorm';
import { AuditTrailError } from '../errors/audit-trail.error.js';
import { kindOf, type ColumnMetadata, type Kind } from '../metadata/column.js';
import type { AuditableOptions } from './auditable.decorator.js';
import type { Field } from './field.js';

/** How an entity's rows get their labels. */
export interface Labelling {
  /** The first of them that has a value gives the label. None is masked. */
  fields: Field[];
  /** The application's function, in place of `fields`. */
  compute?: (row: ObjectLiteral) => unknown;
}

const DEFAULT_PROPERTIES = ['name', 'title', 'label', 'username', 'email', 'slug'];
const UNREADABLE: Kind[] = ['json', 'binary', 'list'];

/** The columns that may give an entity's label, in their order. */
export function labelColumnsOf(
  entity: EntityMetadata,
  labelBy: AuditableOptions['labelBy'],
): ColumnMetadata[] {
  if (typeof labelBy === 'function') return [];
  const readable = entity.columns.filter(
    (column) =>
      !column.isVirtual &&
      !column.isVirtualProperty &&
      !column.isArray &&
      !UNREADABLE.includes(kindOf(column)),
  );
  const found = (labelBy ? [labelBy] : DEFAULT_PROPERTIES).flatMap(
    (path) => readable.find(({ propertyPath }) => propertyPath === path) ?? [],
  );
  if (!labelBy || found.length > 0) return found;
  throw new AuditTrailError(
    `@Auditable() on ${entity.name}: "labelBy" names "${labelBy}", which is not a column with one ` +
      `readable value. Give it a function of the row, or one of: ` +
      `${readable.map(({ propertyPath }) => propertyPath).join(', ')}.`,
  );
}

/** Undefined if no row of the entity can have a label. */
export function labellingOf(
  entity: EntityMetadata,
  labelBy: AuditableOptions['labelBy'],
  recorded: Field[],
): Labelling | undefined {
  if (typeof labelBy === 'function') return { fields: [], compute: labelBy };
  const fields = labelColumnsOf(entity, labelBy).flatMap(
    (column) => recorded.find(({ name, mask }) => name === column.propertyPath && !mask) ?? [],
  );
  return fields.length > 0 ? { fields } : undefined;
}

export function hiddenLabelWarning(entity: EntityMetadata, property: string): string {
  return (
    `@Auditable() on ${entity.name}: "labelBy" names "${property}", which is masked or ignored, ` +
    'so its entries get no label. Name another property.'
  );
}
