import type { EntityMetadata } from 'typeorm';
import type { BootProblems } from './boot-problems.js';
import type { EntityAuditOptions } from './policy.js';

/** The `entityType`s of these entities' entries, old and new. */
export function entityTypesOf(entities: Pick<EntityAuditOptions, 'storedNames'>[]): string[] {
  return entities.flatMap(({ storedNames }) => storedNames);
}

export function checkNames(audited: EntityAuditOptions[], problems: BootProblems): void {
  const byName = new Map<string, EntityMetadata>();
  for (const { name, metadata } of audited) {
    const other = byName.get(name);
    if (other && other.tablePath !== metadata.tablePath) {
      problems.add(
        `The tables ${other.tablePath} and ${metadata.tablePath} would both be recorded as ` +
          `"${name}". Give one entity another "name" in @Auditable(), or list one in ` +
          '"ignoredEntities".',
      );
    }
    byName.set(name, metadata);
  }
}

/**
 * An entry must belong to one entity. Unaudited entities count too, as `AuditLogger` writes under
 * their names, unless they map the same table: then the entries are about the same rows.
 */
export function checkFormerNames(
  all: EntityAuditOptions[],
  recorded: EntityAuditOptions[],
  problems: BootProblems,
): void {
  for (const [at, entity] of all.entries()) {
    const [name, ...formerNames] = entity.storedNames;
    const rivals = formerNames.length === 0 ? [] : all.filter((other) => areRivals(entity, other));
    for (const former of formerNames) {
      const start = `@Auditable() on ${entity.metadata.name}: "formerNames" has "${former}", which`;
      const holder = rivals.find((other) => other.name === former);
      const heir = rivals.find(
        (other) => all.indexOf(other) < at && other.storedNames.includes(former),
      );
      if (former === name) {
        problems.add(`${start} is its name today. Remove it from the list.`);
      } else if (holder) {
        problems.add(
          `${start} is the name of the entity on the table ${holder.metadata.tablePath}, so their ` +
            'histories would mix. Give that entity another "name" in @Auditable().',
        );
      } else if (heir) {
        problems.add(`${start} ${heir.metadata.name} lists too. Keep it on one of them.`);
      }
    }
  }

  function areRivals(one: EntityAuditOptions, other: EntityAuditOptions): boolean {
    const areBothRecorded = recorded.includes(one) && recorded.includes(other);
    return (
      one !== other && (areBothRecorded || one.metadata.tablePath !== other.metadata.tablePath)
    );
  }
}
