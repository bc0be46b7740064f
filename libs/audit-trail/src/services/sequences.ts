import { Injectable } from '@nestjs/common';
import { Trail, type TransactionOptions } from '../data-sources/registry.js';
import { counterOf } from '../lifecycle/sequences/behaviour.js';

/** Named counters, for numbers that must have neither duplicates nor gaps. */
@Injectable()
export class Sequences {
  /** @internal */
  constructor(private readonly trail: Trail) {}

  /**
   * The counter's next number, from 1. With the `manager` of a transaction, a rollback gives the
   * number back, and others who want this counter wait until the transaction ends.
   */
  async next(name: string, options: TransactionOptions = {}): Promise<number> {
    const counter = counterOf(name, 'Sequences.next()');
    return this.trail.inUnit('Sequences.next()', options, ({ connection }) =>
      this.trail.attached.counters.add(connection, counter, 1),
    );
  }
}
