import type { FactoryProvider, ModuleMetadata, Type } from '@nestjs/common';
import type { DataSource, EntityTarget, ObjectLiteral } from 'typeorm';
import type { ActorResolver } from '../context/actor-resolver.js';
import type { Clock } from '../context/clock.js';
import type { AuditTransport } from '../delivery/audit-transport.js';
import type { AuditAction } from '../entry/audit-entry.js';
import type { IntegrityOptions } from '../integrity/keyring.js';
import type { Slugger } from '../lifecycle/slugger.js';
import type { AuditContributor, AuditVoter } from '../policy/extensions.js';
import type { DeliveryOptions } from '../delivery/delivery-options.js';
import type { ReceiverOptions } from '../delivery/receiver-options.js';
import type { AuditedEntity } from '../policy/policy-settings.js';
import type { DeferredOptions } from '../recording/deferred-options.js';

/** A class, which Nest builds with what `imports` and the global modules export, or an instance. */
export type ClassOrInstance<T> = Type<T> | T;

export interface AuditTrailOptions {
  /** Recording on or off. Default: on. */
  enabled?: boolean;
  /** The audited data source, or its name in `TypeOrmModule`. Default: the default one. */
  dataSource?: string | DataSource;
  /**
   * In place of `dataSource`: several, each with a log of its own. The injected services mean the
   * first. `'default'` names the one without a name. The list may be empty, if all are attached at
   * run time with `AuditDataSources.attach()`.
   */
  dataSources?: (string | DataSource)[];
  /** Default: `audit_`. Give `auditMigrations()` the same. */
  tablePrefix?: string;
  /** Modules that export what the classes below inject. */
  imports?: ModuleMetadata['imports'];
  clock?: ClassOrInstance<Clock>;
  /** Default: takes the actor from `request.user`. */
  actorResolver?: ClassOrInstance<ActorResolver>;
  slugger?: ClassOrInstance<Slugger>;
  /** Providers marked `@AuditVoter()` are found without being listed. */
  voters?: ClassOrInstance<AuditVoter>[];
  /** Providers marked `@AuditContributor()` are found without being listed. */
  contributors?: ClassOrInstance<AuditContributor>[];
  /** Where committed entries are sent. Providers that extend `AuditTransport` need no listing. */
  transports?: ClassOrInstance<AuditTransport>[];
  /**
   * Audited besides those marked `@Auditable()`. `'all'` is every entity but `ignoredEntities`, and
   * may stand in the list beside the options of single entities.
   *
   * @example entities: ['all', { target: Customer, sensitiveProperties: ['phoneNumber'] }]
   */
  entities?: 'all' | ('all' | AuditedEntity)[];
  /** Never recorded, even if marked `@Auditable()`. */
  ignoredEntities?: EntityTarget<ObjectLiteral>[];
  /**
   * Entity types that the log has and the application lacks: removed for good, or another
   * application's. The boot warns of any other, since it may be a renamed class.
   */
  absentEntities?: string[];
  /** Never recorded, in any entity. */
  ignoredProperties?: string[];
  /** Masked in every entity, in JSON values and in `context`, as passwords and tokens always are. */
  sensitiveProperties?: (string | RegExp)[];
  /** Default: all. */
  actions?: AuditAction[];
  /** A date or a flag that the application sets itself. Default: the `@DeleteDateColumn`. */
  softDeleteProperty?: string;
  /** In bytes. A longer value is stored shortened, and marked so. Default: 1 MiB. */
  maxValueLength?: number;
  /** Default: true. */
  trackIpAddress?: boolean;
  /** Default: true. */
  trackUserAgent?: boolean;
  /**
   * `statements`, the default, records what TypeORM's query builders write. `triggers`, on PostgreSQL,
   * records every change, also of raw SQL and other clients, and makes the entries after the commit.
   */
  capture?: 'statements' | 'triggers';
  /**
   * `atomic`, the default: no entry, no write. `deferred`: entries are written in batches after the
   * commit, so a crash can lose some.
   */
  mode?: 'atomic' | 'deferred';
  /** Tunes the buffer of deferred mode. */
  deferred?: DeferredOptions;
  /** Tunes the delivery to transports. */
  delivery?: DeliveryOptions;
  /** Lets `AuditReceiver` take entries from other applications. */
  receiver?: ReceiverOptions;
  /** Signs and seals entries, so that tampering shows. Default: off. */
  integrity?: IntegrityOptions;
  /** Purges older entries, at boot and every hour. Default: they are kept for ever. */
  retentionDays?: number;
}

/** The options of `AuditTrailModule.forRootAsync()`. */
export interface AuditTrailAsyncOptions extends Pick<
  AuditTrailOptions,
  'imports' | 'dataSource' | 'dataSources'
> {
  inject?: FactoryProvider['inject'];
  useFactory: FactoryProvider<Omit<AuditTrailOptions, 'imports'>>['useFactory'];
}
