import type { TransactionalAdapter } from '@nestjs-cls/transactional';
import {
  TransactionalAdapterTypeOrm,
  type TypeOrmTransactionOptions,
} from '@nestjs-cls/transactional-adapter-typeorm';
import { DataSource, type EntityManager } from 'typeorm';
import { SqliteQueue } from './sqlite-queue.js';

type Adapter = TransactionalAdapter<DataSource, EntityManager, TypeOrmTransactionOptions>;

/** TypeORM's adapter for `@Transactional()`, made to behave alike on all three databases. */
export class TransactionAdapter implements Adapter {
  readonly connectionToken = DataSource;
  readonly extraProviderTokens = [SqliteQueue];

  readonly optionsFactory: Adapter['optionsFactory'] = (dataSource, providers) => {
    const [queue] = providers as [SqliteQueue];
    const typeOrm = new TransactionalAdapterTypeOrm({ dataSourceToken: DataSource });
    const plain = typeOrm.optionsFactory(dataSource);
    // Whoever has waited for a lock must see what its holder wrote. MariaDB's default hides that.
    const isolationLevel = queue.isNeeded ? 'SERIALIZABLE' : 'READ COMMITTED';
    return {
      ...plain,
      wrapWithTransaction: (options: Partial<TypeOrmTransactionOptions>, work, setClient) =>
        queue.take(() =>
          plain.wrapWithTransaction({ isolationLevel, ...options }, work, setClient),
        ),
    };
  };
}
