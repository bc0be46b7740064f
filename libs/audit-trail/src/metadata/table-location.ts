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

  /** Returns the path if it names another table than the one at boot, and otherwise undefined. */
  ifElsewhere(path: string): string | undefined {
    const isSame =
      path === this.path ||
      pathIdentity(this.driver, path) === pathIdentity(this.driver, this.path);
    return isSame ? undefined : path;
  }

  private escape(path: string): string {
    return path
      .split('.')
      .map((part) => part && this.driver.escape(part))
      .join('.');
  }
}

/** Equal for all spellings of one table's path. */
export function pathIdentity(driver: Driver, path: string): string {
  const { database, schema, tableName } = driver.parseTableName(path);
  return JSON.stringify([database, schema, tableName]);
}
