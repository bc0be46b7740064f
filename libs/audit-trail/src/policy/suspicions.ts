import type { EntityMetadata } from 'typeorm';
import { isStored, kindOf, type ColumnMetadata, type Kind } from '../metadata/column.js';
import { isSpatial } from '../metadata/geometry.js';
import { isAmountOfSalt, traitsOf, wordsOf } from './secret-names.js';
import { isFlagMember, isNameMember, valueKindOf } from './secret-pairs.js';

/** Why a column that nobody has marked may hold a secret. */
export interface Suspicion {
  /** A likely secret is masked. Of any other, the boot warns. */
  isLikely: boolean;
  reason: string;
}

/** PostgreSQL's built-in geometric types that `isSpatial` leaves out, as they have no WKT. */
const GEOMETRIC_TYPES: unknown[] = ['line', 'lseg', 'box', 'path', 'circle'];

const ENTITY_SUFFIX =
  /( (orm|entity|model|schema|record|entry|row|item|store|request|history|version|(black|block|deny|white|allow) ?list)s?| ?\d+)+$/;
const SECRET_ENTITY =
  /(^| )(password (reset|recovery)|magic link|(auth|authorization|device) code|(two factor|mfa|2 ?fa|[th]?otp)( (auth(entication)?|device|factor|challenge))?)s?$/;
/** Often about signing in, but a conference has sessions and invitations too. */
const AMBIGUOUS_ENTITY = /(^| )(session|verification|invite|invitation)s?$/;
/** May hold secrets, as may an entity with a secret word in the middle of its name. */
const RELATED_ENTITY =
  /(^| )(vault|key ?(pair|ring|chain|store)|(ssh|gpg|pgp|rsa) key|(api|o ?auth ?2?) (client|app(lication)?|consumer)|forgot(ten)?|revoked|revocation|(black|deny) ?list(ed)?|authenticator|two factor|mfa|[th]?otp)s?( |$)/;
/** Describes secrets and holds none: `TokenType`, `PasswordPolicy`. */
const DESCRIBING_ENTITY =
  /(^| )(type|kind|status|categor(y|ie)|polic(y|ie)|rule|scope|permission|translation|usage|price|balance|transfer)s?$/;
const ACCOUNT_ENTITY = /(^| )(user|account|admin(istrator)?|member|login|identity|auth)s?$/;

/** Words that stand for whatever the entity is, such as `value` in `AccessToken.value`. */
const GENERIC_WORD =
  /^(val(ue)?|hash(ed)?|digest|key|code|sid|seed|raw|(plain|cipher|clear)(text)?|encrypted|access|refresh|bearer|private)$/;
const CONTENT_WORD = /^(data|payload|content|json|sess|blob|text)$/;
/** Words that only say which version of a value is meant. */
const VERSION_WORD = /^(old|new|previous|current|last|next)$/;
/** The last words of columns that describe a secret: its name, its owner, its use. */
const DESCRIBING_WORD =
  /^(id|by|at|name|title|label|slug|description|note|comment|reason|purpose|type|kind|status|state|scope|role|permission|abilitie|provider|issuer|audience|subject|algorithm|method|channel|strategy|version|prefix|hint|fingerprint|environment|user|owner|username|login|email|phone|ip|address|agent|device|platform|browser|os|location|country|city|locale|language|origin|domain|host|url|uri|symbol|currency|network|chain)s?$/;

/** A boolean or a date such as `hasPassword` or `tokenExpiry` is about a secret, and holds none. */
export function isFlagOrDate(column: ColumnMetadata): boolean {
  return ['boolean', 'instant'].includes(declaredKindOf(column)) || column.type === 'date';
}

/** TypeORM's own columns, foreign keys and geometries are hidden to save work, not to keep secrets. */
export function isHiddenAsSecret(column: ColumnMetadata): boolean {
  const { isPrimary, isDiscriminator, isVersion } = column;
  if (column.isSelect || !isStored(column)) return false;
  const isOwnDate = column.isCreateDate || column.isUpdateDate || column.isDeleteDate;
  const isGeometric = isSpatial({ metadata: column }) || GEOMETRIC_TYPES.includes(column.type);
  return !(
    isPrimary ||
    isDiscriminator ||
    isVersion ||
    isOwnDate ||
    isForeignKey(column) ||
    isGeometric
  );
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
  const byEntity = ownerNamesOf(column, entities)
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

/** The names of the entities and embedded objects that hold a column, as words. */
function ownerNamesOf(column: ColumnMetadata, entities: EntityMetadata[]): string[] {
  const embeddeds = column.embeddedMetadata?.embeddedMetadataTree ?? [];
  return [
    ...entities.flatMap(({ name, tableName }) => [name, tableName]),
    ...embeddeds.flatMap(({ propertyName, type }) => [
      propertyName,
      typeof type === 'function' ? type.name : type,
    ]),
  ].map((name) => wordsOf(String(name)).join(' '));
}

function byNameOf(owner: string, words: string[], column: ColumnMetadata): Suspicion | undefined {
  const entity = owner.replace(ENTITY_SUFFIX, '');
  const isSecret = traitsOf(entity).endsInSecret && !/(cookie|salt|pass)s?$/.test(entity);
  const isCertain = isSecret || SECRET_ENTITY.test(entity);

  // `resetCode` of PasswordReset is its `code`, but `countryCode` is not.
  const entityWords = entity.replace(/s$/, '').split(' ');
  const own = words.filter((word, at) =>
    at < words.length - 1
      ? !entityWords.includes(word) && !VERSION_WORD.test(word)
      : word !== entityWords.at(-1),
  );
  const isContent = own.every((word) => GENERIC_WORD.test(word) || CONTENT_WORD.test(word));
  const unsure = { isLikely: false, reason: "its entity's name suggests a secret" };

  if (!isCertain && !AMBIGUOUS_ENTITY.test(entity)) {
    if (ACCOUNT_ENTITY.test(entity) && /^(hash|digest)$/.test(words.join(' ')))
      return { isLikely: false, reason: "it may be a password's hash" };
    const isRelated =
      (traitsOf(entity).isSecret || RELATED_ENTITY.test(owner)) && !DESCRIBING_ENTITY.test(entity);
    return isRelated && (isContent || (column.isPrimary && !column.isGenerated))
      ? unsure
      : undefined;
  }

  const reason = "its entity's name marks it as a secret";
  if (column.isPrimary) return { isLikely: false, reason };
  if (own.every((word) => GENERIC_WORD.test(word))) return { isLikely: true, reason };
  // `sessionId` is what a cookie holds.
  if (entity.endsWith('session') && words.join(' ') === 'session id')
    return { isLikely: true, reason };
  if (isContent) return { isLikely: isCertain, reason };

  // The secret can have any name, such as `jti`. So only what clearly describes it gets no warning.
  const isDescribing =
    DESCRIBING_WORD.test(words.at(-1) ?? '') ||
    /^(country|language|currency|status|public) (code|key)$/.test(words.join(' ')) ||
    isForeignKey(column);
  return isCertain && !isDescribing ? unsure : undefined;
}

/**
 * The columns that may say what a row's `value` is: `key` in a table of settings, or a flag such as
 * `isSecret`. Either side can be an embedded object.
 */
export function nameColumnsOf(entity: EntityMetadata, column: ColumnMetadata): ColumnMetadata[] {
  if (column.isPrimary || isFlagOrDate(column)) return [];
  const embeddeds = column.embeddedMetadata?.embeddedMetadataTree ?? [];
  const embeddedValue = embeddeds.find(({ propertyName }) => valueKindOf(propertyName) === 'value');
  const isOwnName = isNameMember(column.propertyName, 'content');
  const kind = embeddedValue && !isOwnName ? 'value' : kindOfValueColumn(column);
  if (!kind) return [];

  const isInReach = ({ embeddedMetadata: holder }: ColumnMetadata) =>
    holder === column.embeddedMetadata ||
    (!!embeddedValue && holder === embeddedValue.parentEmbeddedMetadata) ||
    // An embedded object with a value of its own is a separate pair.
    (kind === 'value' &&
      !!holder &&
      holder.parentEmbeddedMetadata === column.embeddedMetadata &&
      !holder.columns.some(kindOfValueColumn));
  const canName = (other: ColumnMetadata) => {
    const otherKind = declaredKindOf(other);
    const names = [other.propertyName, other.databaseName];
    if (['boolean', 'integer'].includes(otherKind))
      return kind === 'value' && names.some(isFlagMember);
    if (other.referencedColumn) names.push(other.referencedColumn.propertyName);
    return ['text', 'enum'].includes(otherKind) && names.some((name) => isNameMember(name, kind));
  };
  return entity.columns.filter(
    (other) =>
      other !== column &&
      isInReach(other) &&
      isStored(other) &&
      !other.isGenerated &&
      !other.isDiscriminator &&
      other.type !== 'uuid' &&
      canName(other),
  );
}

function kindOfValueColumn({ propertyName, databaseName }: ColumnMetadata) {
  return valueKindOf(propertyName) ?? valueKindOf(databaseName);
}

function isForeignKey({ referencedColumn, entityMetadata, databaseName }: ColumnMetadata): boolean {
  return (
    !!referencedColumn ||
    entityMetadata.foreignKeys.some(({ columnNames }) => columnNames.includes(databaseName))
  );
}

/** A view's column or a virtual one may have no type. */
function declaredKindOf(column: ColumnMetadata): Kind {
  return column.type ? kindOf(column) : 'text';
}
