import { Injectable } from '@nestjs/common';
import type {
  DataSource,
  EntityManager,
  EntityMetadata,
  EntityTarget,
  ObjectLiteral,
} from 'typeorm';
import type { Autocommit, Transact } from './capture/alone.js';
import type { Capture } from './capture/capture.js';
import { dataSourceOf } from './tables/data-source.js';
import { withRunner } from './capture/runners.js';
import type { Unit } from './capture/unit.js';
import type { Dialect } from './dialects/dialect.js';
import { AuditTrailError } from './entry/audit-trail.error.js';
import type { Chain } from './integrity/chain.js';
import type { Sealer } from './integrity/sealer.js';
import type { Verifier } from './integrity/verifier.js';
import type { Lifecycle } from './lifecycle/lifecycle.js';
import type { StampTimes } from './lifecycle/stamps/stamp-times.js';
import { check, checkOptions, show } from './options/checks.js';
import { hasMethod } from './options/settings.js';
import type { Catalog } from './recording/catalog.js';
import type { Counters } from './store/counters.js';
import type { DeliveryStore } from './store/delivery-store.js';
import type { EntryStore } from './store/entry-store.js';
import type { EntryUpkeep } from './store/entry-upkeep.js';
import type { RefusalStore } from './store/refusal-store.js';
import type { SealStore } from './store/seal-store.js';

/** The parts that exist only while the audited data source is initialized. */
export interface Attachment {
  dataSource: DataSource;
  dialect: Dialect;
  catalog: Catalog;
  store: EntryStore;
  entries: EntryUpkeep;
  seals: SealStore;
  counters: Counters;
  deliveries: DeliveryStore;
  refusals: RefusalStore;
  chain: Chain;
  /** Missing without keys. */
  sealer?: Sealer;
  verifier: Verifier;
  transact: Transact;
  autocommit: Autocommit;
  lifecycle: Lifecycle;
  stampTimes: StampTimes;
  capture: Capture;
}

export interface TransactionOptions {
  /** Works in this manager's transaction, and so commits or rolls back with it. */
  manager?: EntityManager;
}

const OPTION_CHECKS = {
  manager: check('an EntityManager', (value) => hasMethod(value, 'getRepository')),
};

/** Where the library's services find the audited data source, and all that hangs on it. */
@Injectable()
export class Trail {
  attachment?: Attachment;

  get attached(): Attachment {
    if (this.attachment) return this.attachment;
    throw new AuditTrailError(
      'The audit trail is not connected: its data source is not initialized, or has been shut down.',
    );
  }

  /** The manager that a caller has given, or else the data source's own. */
  managerOf(caller: string, options: TransactionOptions): EntityManager {
    checkOptions(caller, options, OPTION_CHECKS);
    const { dataSource } = this.attached;
    const { manager = dataSource.manager } = options;
    if (dataSourceOf(manager) === dataSource) return manager;
    throw new AuditTrailError(
      `${caller} was given a manager of a data source that is not the audited one.`,
    );
  }

  metadataOf(entity: EntityTarget<ObjectLiteral>, caller: string): EntityMetadata {
    const subject = this.attached.catalog.subjectOf(entity);
    if (subject) return subject.metadata;
    throw new AuditTrailError(
      `${caller}: ${show(entity)} is not an entity of the audited data source.`,
    );
  }

  /** Runs work in the caller's transaction, or in one of its own. */
  async inUnit<T>(
    caller: string,
    options: TransactionOptions,
    work: (unit: Unit) => Promise<T>,
  ): Promise<T> {
    const { queryRunner } = this.managerOf(caller, options);
    const { dataSource, capture } = this.attached;
    return withRunner(dataSource, queryRunner, (runner) => capture.inUnit(runner, work));
  }
}
