import type { EntityMetadata } from 'typeorm';
import type { PolicySettings } from './policy-settings.js';
import type { ColumnMetadata } from '../metadata/column.js';
import { familyOf, rootOf } from '../metadata/inheritance.js';
import type { RelationMetadata, Table } from '../metadata/table.js';
import { DEFAULT_MASK, marksOf, type Mark } from './auditable.decorator.js';
import type { EntityDeclaration } from './declarations.js';
import type { Field } from './policy.js';
import { traitsOf } from './secret-names.js';
import type { Secrets } from './secrets.js';
import { isFlagOrDate, isHiddenAsSecret, nameColumnsOf, suspicionOf } from './suspicions.js';

/** Why a property is masked, or why it may hold a secret although it is not. */
export interface Finding {
  /** Missing where the library is unsure. */
  mask?: string;
  /** Masked by a default that can be wrong, and that must therefore never fail a boot. */
  isGuess?: boolean;
  reason: string;
}

const LISTED: Finding = { mask: DEFAULT_MASK, reason: "in the module's sensitiveProperties" };

/** Decides which properties are left out of the log, and which are masked. */
export class PropertyRules {
  constructor(
    private readonly settings: PolicySettings,
    private readonly secrets: Secrets,
    private readonly declarations: ReadonlyMap<EntityMetadata, EntityDeclaration>,
  ) {}

  isIgnored(entity: EntityMetadata, member: ColumnMetadata | RelationMetadata): boolean {
    return this.reasonToIgnore(entity, member) !== undefined;
  }

  reasonToIgnore(
    entity: EntityMetadata,
    member: ColumnMetadata | RelationMetadata,
  ): string | undefined {
    const paths = pathsOf(member);
    if (marksOn(entity, member).some(({ decorator }) => decorator === 'AuditIgnore'))
      return '@AuditIgnore()';
    if (this.lists(entity, 'ignoredProperties', paths)) return "in the entity's ignoredProperties";
    const names = [...paths, member.propertyName];
    const isListed = this.settings.ignoredProperties.some((name) => names.includes(name));
    return isListed ? "in the module's ignoredProperties" : undefined;
  }

  isBookkeeping(entity: EntityMetadata, column: ColumnMetadata): boolean {
    return this.settings.isBookkeeping(entity, column);
  }

  isUnmasked(entity: EntityMetadata, member: ColumnMetadata | RelationMetadata): boolean {
    return this.lists(entity, 'unmaskedProperties', pathsOf(member));
  }

  softDeleteColumnOf({ columns, deleteDateColumn }: EntityMetadata): ColumnMetadata | undefined {
    const { softDeleteProperty } = this.settings;
    return (
      columns.find(({ propertyPath }) => propertyPath === softDeleteProperty) ?? deleteDateColumn
    );
  }

  /** The mask of a column, or nothing if its values may be recorded. */
  maskOfColumn(entity: EntityMetadata, column: ColumnMetadata): string | undefined {
    return this.findingOnColumn(entity, column)?.mask;
  }

  /** `visited` holds the foreign keys that have led here, since they can form a circle. */
  findingOnColumn(
    entity: EntityMetadata,
    column: ColumnMetadata,
    visited: ColumnMetadata[] = [],
  ): Finding | undefined {
    const declared = [[entity, column] as const, ...sharersOf(entity, column)]
      .map(([relative, same]) => this.declared(relative, same))
      .find(Boolean);
    if (declared || this.isUnmasked(entity, column)) return declared;

    const names = [...pathsOf(column), column.propertyName, column.databaseName];
    if (names.some((name) => this.secrets.isListed(name))) return LISTED;
    const inherited = this.inherited(column, visited);
    const isSource = !column.referencedColumn || referencesItself(column);
    const own = isSource && !inherited?.mask ? this.byDefault(entity, column) : undefined;
    const finding = own ?? inherited;
    // Every entry holds the primary key, so a guess about one can only be a warning.
    return column.isPrimary && finding?.isGuess ? { reason: finding.reason } : finding;
  }

  /** The mask of a collection's ids. */
  maskOfCollection(entity: EntityMetadata, relation: RelationMetadata): string | undefined {
    return this.findingOnCollection(entity, relation)?.mask;
  }

  findingOnCollection(entity: EntityMetadata, relation: RelationMetadata): Finding | undefined {
    const declared = this.declared(entity, relation);
    if (declared) return declared;
    if (this.secrets.isListed(relation.propertyPath)) return LISTED;

    const members = relation.inverseEntityMetadata;
    const junctionColumns = relation.isOwning
      ? relation.junctionEntityMetadata?.inverseColumns
      : relation.junctionEntityMetadata?.ownerColumns;
    const idColumns = junctionColumns?.map((column) => column.referencedColumn ?? column);
    const findings = (idColumns ?? members.primaryColumns)
      .flatMap((id) => this.pointingAt(members, id, []) ?? [])
      .filter(({ mask, isGuess }) => (mask && !isGuess) || !this.isUnmasked(entity, relation));
    return findings.find(({ mask }) => mask) ?? findings[0];
  }

  /** How the values of a column that is not masked as a whole are searched for secrets. */
  searchOf(
    entity: EntityMetadata,
    column: ColumnMetadata,
    table: Table,
  ): Pick<Field, 'isSearched' | 'nameColumns'> {
    // History follows a row by the recorded values of its key, which `entityId` shows anyway.
    const isSearched = !column.isPrimary && !this.isUnmasked(entity, column);
    const names = nameColumnsOf(entity, column)
      .filter((name) => isSearched && !this.isIgnored(entity, name))
      .map(({ databaseName }) => databaseName);
    return { isSearched, nameColumns: table.columns.filter(({ name }) => names.includes(name)) };
  }

  /** All that is ignored or masked in an entity, as if a decorator had said it. */
  marksOf(entity: EntityMetadata): Mark[] {
    return [...entity.columns, ...entity.relations].flatMap((member): Mark[] => {
      const property = member.propertyPath;
      if (this.isIgnored(entity, member)) return [{ property, decorator: 'AuditIgnore' }];
      const mask =
        'databaseName' in member
          ? this.maskOfColumn(entity, member)
          : this.declared(entity, member)?.mask;
      return mask ? [{ property, decorator: 'Sensitive', mask }] : [];
    });
  }

  private declared(
    entity: EntityMetadata,
    member: ColumnMetadata | RelationMetadata,
  ): Finding | undefined {
    const mask = marksOn(entity, member).findLast(({ mask }) => mask)?.mask;
    if (mask) return { mask, reason: '@Sensitive()' };
    if (!this.lists(entity, 'sensitiveProperties', pathsOf(member))) return undefined;
    return { mask: DEFAULT_MASK, reason: "in the entity's sensitiveProperties" };
  }

  /** A foreign key is as secret as what it points at, whatever it is called. */
  private inherited(column: ColumnMetadata, visited: ColumnMetadata[]): Finding | undefined {
    const { referencedColumn: target } = column;
    const path = [...visited, column];
    return target && !path.includes(target)
      ? this.pointingAt(target.entityMetadata, target, path)
      : undefined;
  }

  private pointingAt(
    entity: EntityMetadata,
    target: ColumnMetadata,
    visited: ColumnMetadata[],
  ): Finding | undefined {
    const finding = this.findingOnColumn(entity, target, visited);
    return finding && { ...finding, reason: `it points at ${entity.name}.${target.propertyPath}` };
  }

  private byDefault(entity: EntityMetadata, column: ColumnMetadata): Finding | undefined {
    const isNamedSo = [column.propertyPath, column.databaseName].some(
      (name) => traitsOf(name).isSecret,
    );
    if (isNamedSo && !isFlagOrDate(column))
      return { mask: DEFAULT_MASK, reason: 'its name looks secret' };

    const guess = (reason: string) => ({ mask: DEFAULT_MASK, isGuess: true, reason });
    const sharers = sharersOf(entity, column);
    const isHidden = sharers.some(([, same]) => isHiddenAsSecret(same));
    if (isHidden && column !== this.softDeleteColumnOf(entity)) return guess('select: false');

    const suspicion = suspicionOf(
      column,
      sharers.map(([relative]) => relative),
    );
    if (suspicion?.isLikely) return guess(suspicion.reason);
    if (suspicion)
      return this.isSurrogateKey(entity, column) ? undefined : { reason: suspicion.reason };
    // An ignored column is not read, so it cannot tell which rows hold secrets.
    const unread = nameColumnsOf(entity, column).find((name) => this.isIgnored(entity, name));
    return unread && { reason: `${unread.propertyPath} may name a secret in it, but is ignored` };
  }

  /** A generated key is taken for a token only if no other column of its entity holds one. */
  private isSurrogateKey(entity: EntityMetadata, column: ColumnMetadata): boolean {
    const isSecret = (other: ColumnMetadata) =>
      !other.isPrimary && !other.referencedColumn && !!this.maskOfColumn(entity, other);
    return column.isPrimary && column.isGenerated && entity.columns.some(isSecret);
  }

  private lists(
    entity: EntityMetadata,
    list: `${'ignored' | 'sensitive' | 'unmasked'}Properties`,
    paths: string[],
  ) {
    return this.declarations.get(entity)?.[list]?.some((path) => paths.includes(path)) ?? false;
  }
}

/** Entities that share a table and a column share the secret in it. */
function sharersOf(entity: EntityMetadata, { databaseName }: ColumnMetadata) {
  return familyOf(rootOf(entity)).flatMap((relative) =>
    relative.columns
      .filter((column) => column.databaseName === databaseName)
      .map((column) => [relative, column] as const),
  );
}

/** Whether following the foreign keys from a column leads back to it. */
function referencesItself(column: ColumnMetadata): boolean {
  const seen = new Set<ColumnMetadata>();
  for (let next = column.referencedColumn; next && !seen.has(next); next = next.referencedColumn) {
    seen.add(next);
  }
  return seen.has(column);
}

/** A member goes by its own path, its relation's, and those of the objects it is embedded in. */
function pathsOf(member: ColumnMetadata | RelationMetadata): string[] {
  const relation = 'relationMetadata' in member ? member.relationMetadata : undefined;
  const embeddeds = member.embeddedMetadata?.embeddedMetadataTree ?? [];
  return [...embeddeds, ...(relation ? [relation] : []), member].map(
    ({ propertyPath }) => propertyPath,
  );
}

/** The marks on each of those, the outermost first. */
function marksOn(entity: EntityMetadata, member: ColumnMetadata | RelationMetadata): Mark[] {
  const paths = pathsOf(member);
  const holders = [
    { type: entity.target, prefix: '' },
    ...(member.embeddedMetadata?.embeddedMetadataTree ?? []).map(({ type, propertyPath }) => ({
      type,
      prefix: `${propertyPath}.`,
    })),
  ];
  return holders.flatMap(({ type, prefix }) =>
    marksOf(type).filter(({ property }) => paths.includes(prefix + property)),
  );
}
