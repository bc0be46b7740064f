import type { EntityMetadata, ObjectLiteral } from 'typeorm';
import { isInRowImage } from '../metadata/column.js';
import { valueIn } from '../recording/diff.js';
import { maskedValueOf } from '../policy/field-masking.js';
import type { Field, Policy } from '../policy/policy.js';
import type { Secrets } from '../policy/secrets.js';
import { kindOf } from '../metadata/column.js';
import { hydrate } from '../metadata/properties.js';
import type { Row } from '../metadata/table.js';
import { RevertRefusedError } from './errors.js';

/** The part of class-validator that is used here. */
interface ClassValidator {
  validate(object: object, options: object): Promise<ValidationFailure[]>;
  getMetadataStorage(): { hasValidationMetaData: boolean };
}

interface ValidationFailure {
  property: string;
  constraints?: Record<string, string>;
  children?: ValidationFailure[];
}

interface BrokenRule {
  path: string;
  rule: string;
  message: string;
}

let loading: Promise<ClassValidator | undefined> | undefined;

/** Refuses a row that breaks its entity's class-validator rules, if that package is installed. */
export async function validate(
  policy: Policy,
  row: Row,
  label: string,
  secrets: Secrets,
): Promise<void> {
  const validator = await (loading ??= load());
  // Asked to validate while no class has a rule, class-validator 0.13 prints a warning.
  if (!validator?.getMetadataStorage().hasValidationMetaData) return;
  const { metadata, table } = policy;
  const entity = withNumbers(metadata, hydrate(metadata, table, row));
  const problems = problemsIn(
    policy,
    await validator.validate(entity, { forbidUnknownValues: false }),
    '',
  );
  if (problems.length === 0) return;

  const hidden = policy.fields.flatMap((field) => secretsIn(field, row, entity, secrets));
  const lines = problems.map(
    ({ path, rule, message }) =>
      `${path}: ${hidden.some((text) => message.includes(text)) ? rule : message}`,
  );
  throw new RevertRefusedError(
    'invalid',
    `${label} would break its validation rules: ${lines.join('; ')}.`,
  );
}

/** The secret texts of a field. Any property's validation message could quote them. */
function secretsIn(field: Field, row: Row, entity: ObjectLiteral, secrets: Secrets): string[] {
  const stored = valueIn(field, row);
  // A transformer may have changed the stored value, so check both forms.
  const propertyValue: unknown = field.property.getEntityValue(entity);
  const shown = [stored, secrets.toJson(propertyValue, () => [])].map((value) =>
    maskedValueOf(field, value, [row], secrets),
  );
  return [stored, propertyValue].flatMap((value, at) => {
    const harmless = new Set(textsIn(shown[at]));
    return textsIn(value).filter((text) => text !== '' && !harmless.has(text));
  });
}

function textsIn(root: unknown): string[] {
  const texts: string[] = [];
  // The loop also visits what is added to the set, and so needs no recursion.
  const values = new Set([root]);
  for (const value of values) {
    const isPlain =
      typeof value === 'string' || typeof value === 'number' || typeof value === 'bigint';
    if (isPlain || Buffer.isBuffer(value)) texts.push(value.toString());
    else Object.values(value ?? {}).forEach((inner) => values.add(inner));
  }
  return texts;
}

async function load(): Promise<ClassValidator | undefined> {
  try {
    return await import('class-validator');
  } catch (error) {
    if (/MODULE_NOT_FOUND$/.test((error as { code?: string }).code ?? '')) return undefined;
    throw error;
  }
}

/**
 * Keeps only the failures of stored columns, as relations and transient properties are not loaded.
 * Masked properties are skipped too: a revert never writes them, and a message might quote them.
 */
function problemsIn(policy: Policy, failures: ValidationFailure[], prefix: string): BrokenRule[] {
  const { metadata, table, fields } = policy;
  return failures.flatMap(({ property, constraints = {}, children = [] }) => {
    const path = prefix + property;
    const isEmbedded = metadata.hasEmbeddedWithPropertyPath(path);
    const isRelation = metadata.hasRelationWithPropertyPath(path);
    const isMasked = fields.some(({ name, mask }) => name === path && mask);
    const isRead = metadata
      .findColumnsWithPropertyPath(path)
      .some(({ databaseName }) =>
        table.columns.some((column) => column.name === databaseName && isInRowImage(column)),
      );
    if (isMasked || !(isEmbedded || isRead)) return [];
    const own = brokenRulesAt(path, constraints);
    if (isRelation) return own;
    return [
      ...own,
      ...(isEmbedded ? problemsIn(policy, children, `${path}.`) : problemsInside(children, path)),
    ];
  });
}

/** The failures inside a JSON value that a transformer has made an object of. */
function problemsInside(failures: ValidationFailure[], path: string): BrokenRule[] {
  return failures.flatMap(({ property, constraints = {}, children = [] }) => [
    ...brokenRulesAt(`${path}.${property}`, constraints),
    ...problemsInside(children, `${path}.${property}`),
  ]);
}

function brokenRulesAt(path: string, constraints: Record<string, string>): BrokenRule[] {
  return Object.entries(constraints).map(([rule, message]) => ({ path, rule, message }));
}

/** A decimal is read as text, but the rules of a property that is declared a number expect one. */
function withNumbers({ columns }: EntityMetadata, entity: ObjectLiteral): ObjectLiteral {
  for (const column of columns) {
    const { target, propertyName, transformer, relationMetadata } = column;
    const value: unknown = column.getEntityValue(entity);
    const isText = typeof value === 'string' && ['decimal', 'bigint'].includes(kindOf(column));
    if (!isText || transformer || relationMetadata || typeof target !== 'function') continue;
    const declared: unknown = Reflect.getMetadata(
      'design:type',
      target.prototype as object,
      propertyName,
    );
    if (declared === Number) column.setEntityValue(entity, Number(value));
  }
  return entity;
}
