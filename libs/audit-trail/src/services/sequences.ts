import { Injectable } from '@nestjs/common';
import { counterNameOf } from '../lifecycle/sequences/behaviour.js';
import { DataSourceSelector, type AuditTransactionOptions } from '../data-sources/selector.js';

/** Named counters, for numbers that must have neither duplicates nor gaps. */
@Injectable()
export class Sequences {
  /** @internal */
  constructor(private readonly sources: DataSourceSelector) {}

  /**
   * The counter's next number, from 1. With the `manager` of a transaction, a rollback gives the
   * number back, and others who want this counter wait until the transaction ends.
   */
  async next(name: string, options: AuditTransactionOptions = {}): Promise<number> {
    const counter = counterNameOf(name, 'Sequences.next()');
    const { source, manager } = this.sources.forCall('Sequences.next()', options);
    return source.sessions.joinOrBegin(manager.queryRunner, ({ connection, transaction }) =>
      source.counters.add(connection, counter, 1, transaction),
    );
  }
}
