import type { EntityMetadata } from 'typeorm';
import { isStored, kindOf, type ColumnMetadata, type Kind } from '../metadata/column.js';
import { isSpatial } from '../metadata/geometry.js';
import { isAmountOfSalt, traitsOf, wordsOf } from './secret-names.js';

/** Why a column that nobody has marked may hold a secret. */
export interface Suspicion {
  /** A likely secret is masked. Of any other, the boot warns. */
  isLikely: boolean;
  reason: string;
}

/** PostgreSQL's built-in geometric types that `isSpatial` leaves out, as they have no WKT. */
const GEOMETRIC_TYPES: unknown[] = ['line', 'lseg', 'box', 'path', 'circle'];

const ENTITY_SUFFIX = /( (orm|entity|model|schema|record|entry|row|item|store|request|history))+$/;
const SECRET_ENTITY = /(^| )(password reset|magic link|(auth|authorization|device) code)s?$/;
/** Often about signing in, but a conference has sessions and invitations too. */
const AMBIGUOUS_ENTITY = /(^| )(session|verification|invite|invitation)s?$/;
const ACCOUNT_ENTITY = /(^| )(user|account|admin(istrator)?|member|login|identity|auth)s?$/;

/** The words of a column's name that say "the thing itself", and nothing of what that is. */
const THE_THING = /^(value|hash(ed)?|digest|key|code|sid|seed|raw|plain|encrypted|access|refresh)$/;
const ITS_CONTENT = /^(data|payload|content|json|sess|blob|text)$/;

/** A boolean or a date such as `hasPassword` or `tokenExpiry` is about a secret, and holds none. */
export function isFlagOrDate(column: ColumnMetadata): boolean {
  return ['boolean', 'instant'].includes(declaredKindOf(column)) || column.type === 'date';
}

/** TypeORM's own columns, foreign keys and geometries are hidden to save work, not to keep secrets. */
export function isHiddenAsSecret(column: ColumnMetadata): boolean {
  const { isPrimary, isDiscriminator, isVersion, entityMetadata, databaseName } = column;
  if (column.isSelect || !isStored(column)) return false;
  const isOwnDate = column.isCreateDate || column.isUpdateDate || column.isDeleteDate;
  const isForeignKey =
    !!column.referencedColumn ||
    entityMetadata.foreignKeys.some(({ columnNames }) => columnNames.includes(databaseName));
  const isShape = isSpatial({ metadata: column }) || GEOMETRIC_TYPES.includes(column.type);
  return !(isPrimary || isDiscriminator || isVersion || isOwnDate || isForeignKey || isShape);
}

/** What the names of a column and of its entities suggest. Several entities can share a column. */
export function suspicionOf(
  column: ColumnMetadata,
  entities: EntityMetadata[],
): Suspicion | undefined {
  const kind = declaredKindOf(column);
  const isNumber = kind === 'integer' || kind === 'bigint';
  const isText = ['text', 'binary', 'json', 'list'].includes(kind) && !isFlagOrDate(column);
  if (!(isText || isNumber) || column.isDiscriminator || column.generationStrategy === 'increment')
    return undefined;

  const names = [column.propertyPath, column.databaseName];
  if (names.some((name) => traitsOf(name).endsInSecret && !isAmountOfSalt(name, isNumber)))
    return { isLikely: true, reason: 'its name looks secret' };

  const words = wordsOf(column.propertyName);
  const byEntity = entities
    .flatMap(({ name, tableName }) => [name, tableName])
    .map((name) => wordsOf(name).join(' ').replace(ENTITY_SUFFIX, ''))
    // Of numbers, only a one-time code is a secret.
    .flatMap((entity) =>
      isText || words.at(-1) === 'code' ? (byNameOf(entity, words, column) ?? []) : [],
    );
  const isDoubtful = names.some((name) => traitsOf(name).isDoubtful);
  return (
    byEntity.find(({ isLikely }) => isLikely) ??
    byEntity[0] ??
    (isDoubtful ? { isLikely: false, reason: 'its name may be that of a secret' } : undefined)
  );
}

function byNameOf(entity: string, words: string[], column: ColumnMetadata): Suspicion | undefined {
  const isSecret = traitsOf(entity).endsInSecret && !/(cookie|salt|pass)s?$/.test(entity);
  const isCertain = isSecret || SECRET_ENTITY.test(entity);
  if (!isCertain && !AMBIGUOUS_ENTITY.test(entity)) {
    const isHash = ACCOUNT_ENTITY.test(entity) && /^(hash|digest)$/.test(words.join(' '));
    return isHash ? { isLikely: false, reason: "it may be a password's hash" } : undefined;
  }

  const reason = "its entity's name marks it as a secret";
  if (column.isPrimary) return { isLikely: false, reason };
  // `resetCode` of PasswordReset is its `code`, but `countryCode` is not.
  const entityWords = entity.replace(/s$/, '').split(' ');
  const own = words.filter((word, at) =>
    at < words.length - 1 ? !entityWords.includes(word) : word !== entityWords.at(-1),
  );
  if (own.every((word) => THE_THING.test(word))) return { isLikely: true, reason };
  // `sessionId` is what a cookie holds.
  if (entity.endsWith('session') && words.join(' ') === 'session id')
    return { isLikely: true, reason };
  const isContent = own.every((word) => THE_THING.test(word) || ITS_CONTENT.test(word));
  return isContent ? { isLikely: isCertain, reason } : undefined;
}

/** The columns that may say what a row's `value` is, such as `key` in a table of settings. */
export function nameColumnsOf(entity: EntityMetadata, column: ColumnMetadata): ColumnMetadata[] {
  const role = traitsOf(column.propertyName).role ?? traitsOf(column.databaseName).role;
  if (!role || role === 'name' || column.isPrimary || isFlagOrDate(column)) return [];
  return entity.columns.filter(
    (other) =>
      other !== column &&
      other.embeddedMetadata === column.embeddedMetadata &&
      isStored(other) &&
      !other.isGenerated &&
      !other.isDiscriminator &&
      other.type !== 'uuid' &&
      ['text', 'enum'].includes(declaredKindOf(other)) &&
      [other.propertyName, other.databaseName].some((name) => traitsOf(name).role === 'name'),
  );
}

/** A view's column or a virtual one may have no type. */
function declaredKindOf(column: ColumnMetadata): Kind {
  return column.type ? kindOf(column) : 'text';
}
