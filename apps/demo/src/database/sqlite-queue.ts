import { AsyncLocalStorage } from 'node:async_hooks';
import {
  Injectable,
  Module,
  type CallHandler,
  type ExecutionContext,
  type NestInterceptor,
} from '@nestjs/common';
import { APP_INTERCEPTOR } from '@nestjs/core';
import { defer, lastValueFrom, type Observable } from 'rxjs';
import { DataSource } from 'typeorm';

const currentTurn = new AsyncLocalStorage<{ isOver: boolean }>();

/**
 * TypeORM has one connection to SQLite. On it, transactions that overlap fail or mix, a write
 * outside a transaction is rolled back with somebody else's, and a read sees what is uncommitted.
 * So on SQLite, units of work take turns. There are two kinds:
 *
 * - a route's handler, with what the library writes for it, such as an access entry or a revert;
 * - a `@Transactional()` call from elsewhere, such as a guard or the seed.
 *
 * With a database server nothing waits here: an application that has one needs none of this file.
 */
@Injectable()
export class SqliteQueue implements NestInterceptor {
  readonly isNeeded: boolean;
  private last: Promise<unknown> = Promise.resolve();

  constructor(dataSource: DataSource) {
    this.isNeeded = dataSource.options.type === 'better-sqlite3';
  }

  /** Work that starts inside a turn is part of it, as it would otherwise wait for itself. */
  take<T>(work: () => Promise<T>): Promise<T> {
    if (!this.isNeeded || currentTurn.getStore()?.isOver === false) return work();

    const turn = { isOver: false };
    const result = this.last
      .then(() => currentTurn.run(turn, work))
      .finally(() => (turn.isOver = true));
    this.last = result.catch(() => undefined);
    return result;
  }

  /** An export's handler ends as its download begins, so a slow client holds up nobody. */
  intercept(_context: ExecutionContext, next: CallHandler): Observable<unknown> {
    if (!this.isNeeded) return next.handle();
    return defer(() => this.take(() => lastValueFrom(next.handle())));
  }
}

@Module({
  providers: [SqliteQueue, { provide: APP_INTERCEPTOR, useExisting: SqliteQueue }],
  exports: [SqliteQueue],
})
export class SqliteQueueModule {}
