import type { DataSource, EntityMetadata, ObjectLiteral, QueryBuilder, QueryRunner } from 'typeorm';
import type { Capture } from './capture.js';

// The protected and private members of TypeORM's classes that the hooks use.

export type CaptureOf = (dataSource: DataSource) => Capture | undefined;

/** TypeORM 1 renamed `connection` to `dataSource`. */
export function dataSourceOf(owner: object): DataSource {
  const { dataSource, connection } = owner as { dataSource?: DataSource; connection: DataSource };
  return dataSource ?? connection;
}

export interface Builder {
  expressionMap: QueryBuilder<ObjectLiteral>['expressionMap'];
  queryRunner?: QueryRunner;
  execute(): Promise<unknown>;
  createCteExpression(): string;
}

export interface RelationBuilder extends Builder {
  add(): Promise<void>;
  remove(): Promise<void>;
  addAndRemove(): Promise<void>;
}

/** Runs one `save()`, `remove()`, `softRemove()` or `recover()`. */
export interface PersistExecutor {
  queryRunner?: QueryRunner;
  execute(): Promise<void>;
}

/** Runs the statements of one chunk of such a call, between its listeners. */
export interface ChunkExecutor {
  queryRunner: QueryRunner;
  allSubjects: Subject[];
  execute(): Promise<void>;
  /** The first of its writing steps. */
  executeInsertOperations(): Promise<void>;
  /** The last of them. */
  executeRecoverOperations(): Promise<void>;
}

export interface Subject {
  metadata: EntityMetadata;
  entity?: ObjectLiteral;
  identifier?: ObjectLiteral;
  canBeUpdated: boolean;
}
