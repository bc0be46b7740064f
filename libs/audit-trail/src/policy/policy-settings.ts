import type { EntityMetadata, EntityTarget, ObjectLiteral } from 'typeorm';
import type { AuditAction } from '../entry/audit-entry.js';
import type { ColumnMetadata } from '../metadata/column.js';
import type { AuditableOptions } from './auditable.decorator.js';

/** Audits an `EntitySchema`, or a class that cannot be decorated. */
export interface AuditedEntity extends AuditableOptions {
  target: EntityTarget<ObjectLiteral>;
}

/** The module's options for all entities. Entities of other data sources are skipped. */
export interface PolicySettings {
  entities: 'all' | ('all' | AuditedEntity)[];
  ignoredEntities: EntityTarget<ObjectLiteral>[];
  ignoredProperties: string[];
  actions: AuditAction[];
  softDeleteProperty?: string;
  /** Voters and contributors get the whole entity, so its ignored columns are read too. */
  hasExtensions: boolean;
  /** Whether a column changes with every update, as a version or a timestamp does. */
  isBookkeeping: (entity: EntityMetadata, column: ColumnMetadata) => boolean;
}

/** The items of `entities` that name one entity. */
export function listedEntities({ entities }: Pick<PolicySettings, 'entities'>): AuditedEntity[] {
  return [entities].flat().filter((item) => typeof item !== 'string');
}

export function auditsAll({ entities }: Pick<PolicySettings, 'entities'>): boolean {
  return [entities].flat().includes('all');
}
