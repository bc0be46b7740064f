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
  validate(object: object, options: object): Promise<Failure[]>;
  getMetadataStorage(): { hasValidationMetaData: boolean };
}

interface Failure {
  property: string;
  constraints?: Record<string, string>;
  children?: Failure[];
}

interface Problem {
  path: string;
  rule: string;
  message: string;
}

let loading: Promise<ClassValidator | undefined> | undefined;

/** Refuses a row that breaks its entity's rules. Without class-validator, there can be none. */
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

/** The texts that a message must not quote. It can quote any property, not only its own. */
function secretsIn(field: Field, row: Row, entity: ObjectLiteral, secrets: Secrets): string[] {
  const stored = valueIn(field, row);
  // A transformer may have made something else of the stored value.
  const held: unknown = field.property.getEntityValue(entity);
  const shown = [stored, secrets.toJson(held, () => [])].map((value) =>
    maskedValueOf(field, value, [row], secrets),
  );
  return [stored, held].flatMap((value, at) => {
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
 * Only what the row stores is judged: related entities and transient properties are not loaded.
 * Nor is a secret, which a revert never writes, and which a message might quote.
 */
function problemsIn(policy: Policy, failures: Failure[], prefix: string): Problem[] {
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
    const own = brokenAt(path, constraints);
    if (isRelation) return own;
    return [
      ...own,
      ...(isEmbedded ? problemsIn(policy, children, `${path}.`) : problemsInside(children, path)),
    ];
  });
}

/** The failures inside a JSON value that a transformer has made an object of. */
function problemsInside(failures: Failure[], path: string): Problem[] {
  return failures.flatMap(({ property, constraints = {}, children = [] }) => [
    ...brokenAt(`${path}.${property}`, constraints),
    ...problemsInside(children, `${path}.${property}`),
  ]);
}

function brokenAt(path: string, constraints: Record<string, string>): Problem[] {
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
