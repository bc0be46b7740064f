import type { DiscoveryService } from '@nestjs/core';
import { instancesDeclaring } from './optional-providers.js';

interface TransactionHost {
  isTransactionActive(): boolean;
  withoutTransaction<T>(work: () => Promise<T>): Promise<T>;
}

/** The transactions that @nestjs-cls/transactional keeps in the async context. */
export class AmbientTransactions {
  private readonly hosts: TransactionHost[];

  constructor(discovery: DiscoveryService) {
    this.hosts = instancesDeclaring(discovery, ['isTransactionActive', 'withoutTransaction']);
  }

  /** Starts `work` synchronously, in the caller's async context but outside its transactions. */
  outside<T>(work: () => Promise<T>): Promise<T> {
    return this.hosts
      .filter((host) => host.isTransactionActive())
      .reduce((inner, host) => () => host.withoutTransaction(inner), work)();
  }
}
