import type { EntityManager, EntityTarget, ObjectLiteral } from 'typeorm';
import { classDecorator } from '../../metadata/annotations.js';

/** The options of `@EntityListener()`. */
export interface EntityListenerOptions {
  /** One entity, with those that extend it. Default: all. */
  entity?: EntityTarget<ObjectLiteral>;
  /** Higher runs first. Default: 0. */
  priority?: number;
}

/** An entity that is about to be written, or has been loaded. */
export interface EntityEvent<T = ObjectLiteral> {
  /** The application's own object. What a before-hook changes in it is written. */
  entity: T;
  /** The entity as the database had it a moment ago. Missing before an insert and after a load. */
  previous?: T;
  /** In the transaction of the write, if it has one. */
  manager: EntityManager;
}

/** What a write did to one row. */
export interface EntityChange<T = ObjectLiteral> {
  action: 'create' | 'update' | 'delete' | 'soft_delete' | 'restore';
  /** The entity's name, as entries have it. */
  entityType: string;
  /** The row as it is now, or as it was when it was deleted, without loaded relations. */
  entity: T;
  /** The row as it was. Missing after an insert. */
  previous?: T;
  /** By property path, unmasked and in the application's types. */
  changes: Record<string, { old: unknown; new: unknown }>;
}

/** A row that has been written. */
export interface EntityChangeEvent<T = ObjectLiteral> extends EntityChange<T> {
  /** In the transaction of the write. */
  manager: EntityManager;
}

/** The rows that a transaction has written, in order, without those that it rolled back. */
export interface EntityCommitEvent<T = ObjectLiteral> {
  changes: EntityChange<T>[];
}

/** Every method is optional, and may be async. A soft delete and a restore count as updates. */
export interface EntityListener<T = ObjectLiteral> {
  /** For `save()` and `insert()`. Throw to refuse the write. */
  beforeInsert?(event: EntityEvent<T>): unknown;
  /** For `save()`, `softRemove()` and `recover()`. Query builders have no entity to pass. */
  beforeUpdate?(event: EntityEvent<T>): unknown;
  /** For `remove()`. */
  beforeRemove?(event: EntityEvent<T>): unknown;
  /** For every row, on every write path. Throw to undo the write. */
  afterInsert?(event: EntityChangeEvent<T>): unknown;
  afterUpdate?(event: EntityChangeEvent<T>): unknown;
  afterRemove?(event: EntityChangeEvent<T>): unknown;
  afterLoad?(event: EntityEvent<T>): unknown;
  /** Once, after the outermost commit. The write does not wait for it, and an error is logged. */
  afterCommit?(event: EntityCommitEvent<T>): unknown;
}

export const LISTENER = Symbol.for('nestjs-audit-trail:listener');

/** Registers a provider of any module as a listener for an entity's writes and loads. */
export function EntityListener(options: EntityListenerOptions = {}): ClassDecorator {
  return classDecorator('EntityListener', (target) =>
    Reflect.defineMetadata(LISTENER, options, target),
  );
}
