import type { EntityMetadata } from 'typeorm';
import type { Settings } from '../options/settings.js';
import type { ColumnMetadata } from '../tables/column.js';
import { familyOf, rootOf } from '../tables/inheritance.js';
import type { RelationMetadata } from '../tables/table.js';
import { DEFAULT_MASK, marksOf, type Mark } from './auditable.decorator.js';
import type { Declaration } from './declarations.js';
import type { Secrets } from './secrets.js';

/** Decides which properties are left out of the log, and which are masked. */
export class Treatment {
  constructor(
    private readonly settings: Settings,
    private readonly secrets: Secrets,
    private readonly declarations: ReadonlyMap<EntityMetadata, Declaration>,
  ) {}

  isIgnored(entity: EntityMetadata, member: ColumnMetadata | RelationMetadata): boolean {
    const paths = pathsOf(member);
    const names = [...paths, member.propertyName];
    return (
      marksOn(entity, member).some(({ decorator }) => decorator === 'AuditIgnore') ||
      this.lists(entity, 'ignoredProperties', paths) ||
      this.settings.ignoredProperties.some((name) => names.includes(name))
    );
  }

  softDeleteColumnOf({ columns, deleteDateColumn }: EntityMetadata): ColumnMetadata | undefined {
    const { softDeleteProperty } = this.settings;
    return (
      columns.find(({ propertyPath }) => propertyPath === softDeleteProperty) ?? deleteDateColumn
    );
  }

  /** The mask of a column, or nothing if its values may be recorded. */
  maskOfColumn(entity: EntityMetadata, column: ColumnMetadata): string | undefined {
    // Entities that share a table and a column share the secret in it.
    const declared = familyOf(rootOf(entity))
      .flatMap((relative) =>
        relative.columns
          .filter(({ databaseName }) => databaseName === column.databaseName)
          .map((same) => this.declaredMask(relative, same)),
      )
      .find(Boolean);
    const mask = this.declaredMask(entity, column) ?? declared;
    const paths = pathsOf(column);
    if (mask || this.lists(entity, 'unmaskedProperties', paths)) return mask;

    const names = [...paths, column.propertyName, column.databaseName];
    if (names.some((name) => this.secrets.isListed(name))) return DEFAULT_MASK;
    // A foreign key is as secret as what it points at, whatever it is called.
    const { referencedColumn: target } = column;
    if (target && target !== column) return this.maskOfColumn(target.entityMetadata, target);
    const ownNames = [column.propertyPath, column.databaseName];
    return ownNames.some((name) => this.secrets.isSecret(name)) ? DEFAULT_MASK : undefined;
  }

  /** The mask of a collection's ids. */
  maskOfCollection(entity: EntityMetadata, relation: RelationMetadata): string | undefined {
    const members = relation.inverseEntityMetadata;
    const junctionColumns = relation.isOwning
      ? relation.junctionEntityMetadata?.inverseColumns
      : relation.junctionEntityMetadata?.ownerColumns;
    const idColumns = junctionColumns?.map((column) => column.referencedColumn ?? column);
    return (
      this.declaredMask(entity, relation) ??
      (this.secrets.isListed(relation.propertyPath) ? DEFAULT_MASK : undefined) ??
      (idColumns ?? members.primaryColumns)
        .map((id) => this.maskOfColumn(members, id))
        .find(Boolean)
    );
  }

  /** All that is ignored or masked in an entity, as if a decorator had said it. */
  marksOf(entity: EntityMetadata): Mark[] {
    return [...entity.columns, ...entity.relations].flatMap((member): Mark[] => {
      const property = member.propertyPath;
      if (this.isIgnored(entity, member)) return [{ property, decorator: 'AuditIgnore' }];
      const mask =
        'databaseName' in member
          ? this.maskOfColumn(entity, member)
          : this.declaredMask(entity, member);
      return mask ? [{ property, decorator: 'Sensitive', mask }] : [];
    });
  }

  private declaredMask(entity: EntityMetadata, member: ColumnMetadata | RelationMetadata) {
    const isListed = this.lists(entity, 'sensitiveProperties', pathsOf(member));
    return (
      marksOn(entity, member).findLast(({ mask }) => mask)?.mask ??
      (isListed ? DEFAULT_MASK : undefined)
    );
  }

  private lists(
    entity: EntityMetadata,
    list: `${'ignored' | 'sensitive' | 'unmasked'}Properties`,
    paths: string[],
  ) {
    return this.declarations.get(entity)?.[list]?.some((path) => paths.includes(path)) ?? false;
  }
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
