import type { EntityMetadata } from 'typeorm';
import type { PolicySettings } from './policy-settings.js';
import type { ColumnMetadata } from '../metadata/column.js';
import { familyOf, rootOf } from '../metadata/inheritance.js';
import { isCollection } from '../metadata/relations.js';
import type { Schema } from '../metadata/schema.js';
import type { RelationMetadata, Table } from '../metadata/table.js';
import { DEFAULT_MASK, marksOf, type Mark } from './auditable.decorator.js';
import type { EntityDeclaration } from './declarations.js';
import type { Field } from './field.js';
import { traitsOf } from './secret-names.js';
import type { Secrets } from './secrets.js';
import { collectionMappingsOf, columnMappingsOf, isChildColumn, twinsOf } from './shared-tables.js';
import { isFlagOrDate, isHiddenAsSecret, nameColumnsOf, suspicionOf } from './suspicions.js';

/** Why a property is masked, or why it may hold a secret although it is not. */
export interface Finding {
  /** Undefined if the property only gets a boot warning. */
  mask?: string;
  /** Masked by a default that can be wrong, and that must therefore never fail a boot. */
  isGuess?: boolean;
  reason: string;
}

type Member = ColumnMetadata | RelationMetadata;

const LISTED: Finding = { mask: DEFAULT_MASK, reason: "in the module's sensitiveProperties" };

/** Decides which properties are left out of the log, and which are masked. */
export class PropertyRules {
  constructor(
    private readonly settings: PolicySettings,
    private readonly secrets: Secrets,
    private readonly declarations: ReadonlyMap<EntityMetadata, EntityDeclaration>,
    private readonly schema: Schema,
  ) {}

  /** Whether the entity's own decorators and options, or the module's, ignore a property. */
  isIgnored(entity: EntityMetadata, member: Member): boolean {
    return this.reasonToIgnore(entity, member) !== undefined;
  }

  /** Whether a property stays out of the log, also because of another entity on its table. */
  isExcluded(entity: EntityMetadata, member: Member): boolean {
    return this.reasonToExclude(entity, member) !== undefined;
  }

  reasonToExclude(entity: EntityMetadata, member: Member): string | undefined {
    const own = this.reasonToIgnore(entity, member);
    if (own) return own;
    const twins = this.twinsOf(entity);
    const mappings: (readonly [EntityMetadata, Member])[] =
      'databaseName' in member
        ? columnMappingsOf(twins, member)
        : isCollection(member)
          ? collectionMappingsOf(twins, member)
          : member.joinColumns.flatMap((column) => columnMappingsOf(twins, column));
    const [twin] = mappings.find((mapping) => this.isIgnored(...mapping)) ?? [];
    return twin && `${twin.name}, which maps the same table, ignores it`;
  }

  /** Whether the entries of its table may hold a column. */
  isRecorded(entity: EntityMetadata, column: ColumnMetadata): boolean {
    const owners = columnMappingsOf([...familyOf(rootOf(entity)), ...this.twinsOf(entity)], column)
      .filter((mapping) => !isChildColumn(...mapping))
      .map(([owner]) => owner);
    const isWithheld = owners.length > 0 && owners.every((owner) => this.withholdsColumns(owner));
    return !isWithheld && !this.isExcluded(entity, column);
  }

  /**
   * Whether the columns and collections that only this entity maps stay out of the log. On a
   * subclass that maps its base class's table, `enabled: false` only cancels the inherited
   * `@Auditable()`: its rows are the base class's, so its writes are recorded there.
   */
  withholdsColumns(entity: EntityMetadata): boolean {
    const declared = this.declarations.get(entity);
    if (declared?.reason !== 'disabled') return declared?.isExempt ?? false;
    return !this.twinsOf(entity).some(
      (twin) => extendsClassOf(entity, twin) && !this.declarations.get(twin)?.isExempt,
    );
  }

  private reasonToIgnore(entity: EntityMetadata, member: Member): string | undefined {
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

  isUnmasked(entity: EntityMetadata, member: Member): boolean {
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

  /** `visited` holds the foreign keys that have led here, since they can form a cycle. */
  findingOnColumn(
    entity: EntityMetadata,
    column: ColumnMetadata,
    visited: ColumnMetadata[] = [],
  ): Finding | undefined {
    const own = this.ownFindingOnColumn(entity, column, visited);
    if (own?.mask) return own;
    const inTwins = columnMappingsOf(this.twinsOf(entity), column).map(([twin, same]) =>
      this.ownFindingOnColumn(twin, same, visited),
    );
    // A guess must not fail the boot, as a masked primary key would.
    return maskedByTwin(inTwins.filter((each) => !(column.isPrimary && each?.isGuess))) ?? own;
  }

  private ownFindingOnColumn(
    entity: EntityMetadata,
    column: ColumnMetadata,
    visited: ColumnMetadata[],
  ): Finding | undefined {
    const declared = [[entity, column] as const, ...inheritanceMappingsOf(entity, column)]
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
    const own = this.ownFindingOnCollection(entity, relation);
    if (own?.mask) return own;
    const mappings = collectionMappingsOf(this.twinsOf(entity), relation);
    return maskedByTwin(mappings.map((mapping) => this.ownFindingOnCollection(...mapping))) ?? own;
  }

  private ownFindingOnCollection(
    entity: EntityMetadata,
    relation: RelationMetadata,
  ): Finding | undefined {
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
    const names = this.nameColumnsOf(entity, column)
      .filter((mapping) => isSearched && this.isRecorded(...mapping))
      .map(([, { databaseName }]) => databaseName);
    return { isSearched, nameColumns: table.columns.filter(({ name }) => names.includes(name)) };
  }

  /** All that is ignored or masked in an entity, in the form of decorator marks. */
  marksOf(entity: EntityMetadata): Mark[] {
    return [...entity.columns, ...entity.relations].flatMap((member): Mark[] => {
      const property = member.propertyPath;
      if (this.isExcluded(entity, member)) return [{ property, decorator: 'AuditIgnore' }];
      const mask =
        'databaseName' in member
          ? this.maskOfColumn(entity, member)
          : this.declared(entity, member)?.mask;
      return mask ? [{ property, decorator: 'Sensitive', mask }] : [];
    });
  }

  private declared(entity: EntityMetadata, member: Member): Finding | undefined {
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
    const hasSecretName = [column.propertyPath, column.databaseName].some(
      (name) => traitsOf(name).isSecret,
    );
    if (hasSecretName && !isFlagOrDate(column))
      return { mask: DEFAULT_MASK, reason: 'its name looks secret' };

    const guess = (reason: string) => ({ mask: DEFAULT_MASK, isGuess: true, reason });
    const mappings = inheritanceMappingsOf(entity, column);
    const isHidden = mappings.some(([, same]) => isHiddenAsSecret(same));
    if (isHidden && column !== this.softDeleteColumnOf(entity)) return guess('select: false');

    const suspicion = suspicionOf(
      column,
      mappings.map(([relative]) => relative),
    );
    if (suspicion?.isLikely) return guess(suspicion.reason);
    if (suspicion)
      return this.isSurrogateKey(entity, column) ? undefined : { reason: suspicion.reason };
    // An ignored column is not read, so it cannot tell which rows hold secrets.
    const [, unread] =
      this.nameColumnsOf(entity, column).find(
        ([owner, name]) =>
          this.isExcluded(owner, name) || (owner !== entity && !this.isRecorded(owner, name)),
      ) ?? [];
    return unread && { reason: `${unread.propertyPath} may name a secret in it, but is ignored` };
  }

  /** A generated key is taken for a token only if no other column of its entity holds one. */
  private isSurrogateKey(entity: EntityMetadata, column: ColumnMetadata): boolean {
    const isSecret = (other: ColumnMetadata) =>
      !other.isPrimary && !other.referencedColumn && !!this.maskOfColumn(entity, other);
    return column.isPrimary && column.isGenerated && entity.columns.some(isSecret);
  }

  /** The columns that may say what a value is, in any entity that maps the value's column. */
  private nameColumnsOf(entity: EntityMetadata, column: ColumnMetadata) {
    return [[entity, column] as const, ...columnMappingsOf(this.twinsOf(entity), column)].flatMap(
      ([owner, same]) => nameColumnsOf(owner, same).map((name) => [owner, name] as const),
    );
  }

  private twinsOf(entity: EntityMetadata): EntityMetadata[] {
    return twinsOf(entity, this.schema.tableOf(entity));
  }

  private lists(
    entity: EntityMetadata,
    list: `${'ignored' | 'sensitive' | 'unmasked'}Properties`,
    paths: string[],
  ) {
    return this.declarations.get(entity)?.[list]?.some((path) => paths.includes(path)) ?? false;
  }
}

function maskedByTwin(findings: (Finding | undefined)[]): Finding | undefined {
  const finding = findings.find((each) => each?.mask);
  return finding && { ...finding, reason: 'another entity of its table masks it' };
}

function extendsClassOf({ target }: EntityMetadata, { target: base }: EntityMetadata): boolean {
  return (
    typeof target === 'function' && typeof base === 'function' && target.prototype instanceof base
  );
}

/** The entities of one single-table inheritance share a column, and so any secret in it. */
function inheritanceMappingsOf(entity: EntityMetadata, column: ColumnMetadata) {
  return columnMappingsOf(familyOf(rootOf(entity)), column);
}

/** Whether following the foreign keys from a column leads back to it. */
function referencesItself(column: ColumnMetadata): boolean {
  const seen = new Set<ColumnMetadata>();
  for (let next = column.referencedColumn; next && !seen.has(next); next = next.referencedColumn) {
    seen.add(next);
  }
  return seen.has(column);
}

/** The paths that can name a member: its own, its relation's, and those of enclosing embeddeds. */
function pathsOf(member: Member): string[] {
  const relation = 'relationMetadata' in member ? member.relationMetadata : undefined;
  const embeddeds = member.embeddedMetadata?.embeddedMetadataTree ?? [];
  return [...embeddeds, ...(relation ? [relation] : []), member].map(
    ({ propertyPath }) => propertyPath,
  );
}

/** The decorator marks on each of a member's paths, the outermost first. */
function marksOn(entity: EntityMetadata, member: Member): Mark[] {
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
