import type { QueryRunner } from 'typeorm';

/** Changes what a query runner believes about itself. The fields behind it are TypeORM's own. */
export interface RunnerState {
  /** How many transactions TypeORM counts on the runner, nested ones included. */
  depthOf(runner: QueryRunner): number;
  setDepth(runner: QueryRunner, depth: number): void;
  setReleased(runner: QueryRunner, isReleased: boolean): void;
  forgetTransaction(runner: QueryRunner): void;
  /** Shows a transaction as active to the code for which `isVisible` holds. Gives the undoing. */
  showTransaction(runner: QueryRunner, isVisible: () => boolean): () => void;
}
