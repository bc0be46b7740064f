import type { Driver, EntityMetadata } from 'typeorm';
import type { TableName } from '../sql/sql.js';

/**
 * A table's current path. Applications change an entity's `tablePath` to reach a shard, a partition
 * or a tenant.
 */
export class TableLocation implements TableName {
  private readonly pathsAtBoot = new Map<EntityMetadata, string>();
  private readonly quoted: string;

  constructor(
    private readonly driver: Driver,
    private readonly path: string,
  ) {
    this.quoted = this.escape(path);
  }

  add(entity: EntityMetadata): void {
    this.pathsAtBoot.set(entity, entity.tablePath);
  }

  hasMoved(entity: EntityMetadata): boolean {
    return entity.tablePath !== this.pathsAtBoot.get(entity);
  }

  currentPath(): string {
    for (const [entity, path] of this.pathsAtBoot) {
      if (entity.tablePath !== path) return entity.tablePath;
    }
    return this.path;
  }

  quote(path: string): string {
    return path === this.path ? this.quoted : this.escape(path);
  }

  private escape(path: string): string {
    return partsOf(path)
      .map((part) => this.driver.escape(part))
      .join('.');
  }
}

/** Equal for all spellings of one table's path. */
export function pathIdentity(driver: Driver, path: string): string {
  const { database, schema, tableName } = driver.parseTableName(path);
  return JSON.stringify([database, schema, tableName]);
}

/** A table's name, and its schema or database if the path has one. */
export function splitPath(path: string): { schema?: string; name: string } {
  const parts = partsOf(path);
  return { schema: parts.at(-2), name: parts.at(-1) ?? path };
}

/** A schema with a dot in its name, which only a `search_path` can reach, is put in double quotes. */
export function joinPath(schema: string | undefined, name: string): string {
  if (schema === undefined) return name;
  return `${/[."]/.test(schema) ? `"${schema.replaceAll('"', '""')}"` : schema}.${name}`;
}

function partsOf(path: string): string[] {
  return [...path.matchAll(/"((?:[^"]|"")+)"(?=\.)|[^.]+/g)].map(
    ([part, quoted]) => quoted?.replaceAll('""', '"') ?? part,
  );
}
