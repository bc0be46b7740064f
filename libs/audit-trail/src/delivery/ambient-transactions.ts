import type { DiscoveryService } from '@nestjs/core';

interface TransactionHost {
  isTransactionActive(): boolean;
  withoutTransaction<T>(work: () => Promise<T>): Promise<T>;
}

/**
 * The transactions that @nestjs-cls/transactional keeps in the async context. Its hosts are known by
 * their name, so that it need not be installed.
 */
export class AmbientTransactions {
  private readonly hosts: TransactionHost[];

  constructor(discovery: DiscoveryService) {
    this.hosts = discovery
      .getProviders()
      .filter(({ metatype }) => metatype?.name === 'TransactionHost')
      .map(({ instance }) => Object(instance) as Partial<TransactionHost>)
      .filter((host): host is TransactionHost =>
        Boolean(host.isTransactionActive && host.withoutTransaction),
      );
  }

  /** Starts work at once, with all of the caller's context but its transactions. */
  outside<T>(work: () => Promise<T>): Promise<T> {
    return this.hosts
      .filter((host) => host.isTransactionActive())
      .reduce((inner, host) => () => host.withoutTransaction(inner), work)();
  }
}
