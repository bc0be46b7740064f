import type {
  DataSource,
  EntityMetadata,
  EntityTarget,
  ObjectLiteral,
  QueryBuilder,
  QueryRunner,
} from 'typeorm';
import type { ColumnMetadata } from '../../metadata/column.js';
import type { RelationMetadata } from '../../metadata/table.js';
import type { StatementCapture } from '../statements/statement-capture.js';

// The protected and private members of TypeORM's classes that the hooks use.

export type CaptureOf = (dataSource: DataSource) => StatementCapture | undefined;

/** What a query runner believes about its connection. */
export interface RunnerFlags {
  isReleased: boolean;
  isTransactionActive: boolean;
  transactionDepth: number;
}

export interface Builder {
  expressionMap: QueryBuilder<ObjectLiteral>['expressionMap'];
  queryRunner?: QueryRunner;
  execute(): Promise<unknown>;
  createCteExpression(): string;
  getMainTableName(): string;
  getQueryAndParameters(): [string, unknown[]];
  /** Of the insert builder only. */
  getInsertedColumns(): ColumnMetadata[];
}

export interface RelationBuilder extends Builder {
  add(): Promise<void>;
  remove(): Promise<void>;
  addAndRemove(): Promise<void>;
}

/** Runs one `save()`, `remove()`, `softRemove()` or `recover()`. */
export interface PersistExecutor {
  target?: EntityTarget<ObjectLiteral>;
  entity: unknown;
  options?: { chunk?: number };
  queryRunner?: QueryRunner;
  execute(): Promise<void>;
}

/** Runs the statements of one chunk of such a call, between its listeners. */
export interface ChunkExecutor {
  queryRunner: QueryRunner;
  allSubjects: PersistSubject[];
  execute(): Promise<void>;
  /** Works out what has changed: at the start, and again after the before-listeners. */
  recompute(): void;
  /** The first of its writing steps. */
  executeInsertOperations(): Promise<void>;
  /** The last of its writing steps. */
  executeRecoverOperations(): Promise<void>;
  /** Copies generated values to the saved objects. */
  updateSpecialColumnsInPersistedEntities(): void;
}

export interface PersistSubject {
  metadata: EntityMetadata;
  entity?: ObjectLiteral;
  identifier?: ObjectLiteral;
  changeMaps: ChangeMap[];
  canBeUpdated: boolean;
  mustBeInserted: boolean;
  mustBeUpdated: boolean;
  mustBeRemoved: boolean;
  mustBeSoftRemoved: boolean;
  mustBeRecovered: boolean;
}

export interface ChangeMap {
  column?: ColumnMetadata;
  relation?: RelationMetadata;
  value: unknown;
}

/** Hears of a write to an entity through a data source that has no capture. */
export type OnUncaptured = (dataSource: DataSource, entity: EntityMetadata) => void;
