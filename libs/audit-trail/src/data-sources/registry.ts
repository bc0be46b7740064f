import { Injectable } from '@nestjs/common';
import type {
  DataSource,
  EntityManager,
  EntityMetadata,
  EntityTarget,
  ObjectLiteral,
} from 'typeorm';
import type { Autocommit, Transact } from '../transactions/sessions.js';
import type { StatementCapture } from '../capture/statements/statement-capture.js';
import { dataSourceOf } from '../metadata/data-source.js';
import { withRunner } from '../database/runners.js';
import type { UnitOfWork } from '../capture/statements/unit-of-work.js';
import type { Dialect } from '../database/dialect.js';
import { AuditTrailError } from '../errors/audit-trail.error.js';
import type { SealChain } from '../integrity/seal-chain.js';
import type { Sealer } from '../integrity/sealer.js';
import type { Verifier } from '../integrity/verifier.js';
import type { Lifecycle } from '../lifecycle/lifecycle.js';
import type { StampTimes } from '../lifecycle/stamps/stamp-times.js';
import { check, checkOptions, show } from '../validation/checks.js';
import { hasMethod } from './settings.js';
import type { Catalog } from '../policy/catalog.js';
import type { Counters } from '../store/counters.js';
import type { DeliveryStore } from '../store/delivery-store.js';
import type { EntryStore } from '../store/entry-store.js';
import type { EntryMaintenanceStore } from '../store/entry-maintenance-store.js';
import type { DeadLetterStore } from '../store/dead-letter-store.js';
import type { SealStore } from '../store/seal-store.js';

/** The parts that exist only while the audited data source is initialized. */
export interface Attachment {
  dataSource: DataSource;
  dialect: Dialect;
  catalog: Catalog;
  store: EntryStore;
  entries: EntryMaintenanceStore;
  seals: SealStore;
  counters: Counters;
  deliveries: DeliveryStore;
  deadLetters: DeadLetterStore;
  chain: SealChain;
  /** Missing without keys. */
  sealer?: Sealer;
  verifier: Verifier;
  transact: Transact;
  autocommit: Autocommit;
  lifecycle: Lifecycle;
  stampTimes: StampTimes;
  capture: StatementCapture;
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
    work: (unit: UnitOfWork) => Promise<T>,
  ): Promise<T> {
    const { queryRunner } = this.managerOf(caller, options);
    const { dataSource, capture } = this.attached;
    return withRunner(dataSource, queryRunner, (runner) => capture.inUnit(runner, work));
  }
}
