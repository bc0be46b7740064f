import type {
  DataSource,
  EntityManager,
  EntityMetadata,
  EntityTarget,
  ObjectLiteral,
} from 'typeorm';
import { AuditTrailError } from '../errors/audit-trail.error.js';
import { dataSourceOf } from '../metadata/data-source.js';
import { checkOptions, hasMethod, mustBe, show } from '../validation/checks.js';
import type { AuditedDataSource } from './audited-data-source.js';
import { namesOf, type DataSourceRegistry, type RegisteredDataSource } from './registry.js';

/** Lets a call join the caller's transaction. */
export interface AuditTransactionOptions {
  /** Works in this manager's transaction, and so commits or rolls back with it. */
  manager?: EntityManager;
}

type Entity = EntityTarget<ObjectLiteral>;

/** What a call says about the data source that it means. */
interface Hint {
  dataSource?: DataSource;
  entity?: Entity;
}

const OPTION_CHECKS = {
  manager: mustBe('an EntityManager', (value) => hasMethod(value, 'getRepository')),
};

/**
 * Chooses the data source for a call of a public service: that of the caller's manager, or else the
 * default one, unless the call names an entity that only another one has.
 */
export class DataSourceSelector {
  constructor(
    private readonly registry: DataSourceRegistry,
    /** For the services of `AuditDataSources.get()`, which never turn to another data source. */
    private readonly only?: RegisteredDataSource,
  ) {}

  get isAnyConnected(): boolean {
    return this.preferred?.audited !== undefined || this.candidates.some(({ audited }) => audited);
  }

  hasEntity(entity: Entity): boolean {
    return this.firstHolder(entity) !== undefined;
  }

  /** Gives nothing if the data source is not connected. */
  find({ dataSource, entity }: Hint = {}): AuditedDataSource | undefined {
    const { preferred } = this;
    if (dataSource) return this.registered(dataSource)?.audited;
    // Until it is connected, nobody knows whether it has the entity.
    if (preferred && !preferred.audited) return undefined;
    if (entity === undefined || holds(preferred, entity)) return preferred?.audited;

    const holders = this.candidates.filter((source) => holds(source, entity));
    if (holders.length <= 1) return (holders[0] ?? preferred)?.audited;
    throw new AuditTrailError(
      `${show(entity)} is an entity of several data sources: ${namesOf(holders)}. ` +
        'Choose one with AuditDataSources.get().',
    );
  }

  get(hint: Hint = {}): AuditedDataSource {
    const found = this.find(hint);
    if (found) return found;
    if (hint.dataSource && this.isAnyConnected && !this.registered(hint.dataSource)) {
      throw new AuditTrailError(`The query is on ${this.describeOther(hint.dataSource)}.`);
    }
    if (!this.preferred && this.isAnyConnected) {
      throw new AuditTrailError(
        'AuditTrailModule has no default data source, as "dataSources" is empty. Choose one with ' +
          'AuditDataSources.get().',
      );
    }
    throw new AuditTrailError(
      'The audit trail is not connected: its data source is not initialized, or has been shut down.',
    );
  }

  /** For a question that every data source with this entity answers alike. */
  firstWith(entity: Entity): AuditedDataSource {
    return this.firstHolder(entity)?.audited ?? this.get();
  }

  /** The data source of a call that takes a `manager`, and that manager or the data source's own. */
  forCall(
    caller: string,
    options: AuditTransactionOptions,
    entity?: Entity,
  ): { source: AuditedDataSource; manager: EntityManager } {
    checkOptions(caller, options, OPTION_CHECKS);
    const dataSource = options.manager && dataSourceOf(options.manager);
    if (dataSource && !this.registered(dataSource) && this.isAnyConnected) {
      throw new AuditTrailError(
        `${caller} was given a manager of ${this.describeOther(dataSource)}.`,
      );
    }
    const source = this.get({ dataSource, entity });
    return { source, manager: options.manager ?? source.dataSource.manager };
  }

  private get preferred(): RegisteredDataSource | undefined {
    return this.only ?? this.registry.default;
  }

  private get candidates(): RegisteredDataSource[] {
    return this.only ? [this.only] : this.registry.all;
  }

  private registered(dataSource: DataSource): RegisteredDataSource | undefined {
    if (!this.only) return this.registry.find(dataSource);
    return this.only.dataSource === dataSource ? this.only : undefined;
  }

  private describeOther(dataSource: DataSource): string {
    const other = this.registry.find(dataSource);
    return other && this.only
      ? `the data source ${show(other.name)}, but this service is for ${show(this.only.name)}`
      : 'a data source that is not the audited one';
  }

  private firstHolder(entity: Entity): RegisteredDataSource | undefined {
    if (holds(this.preferred, entity)) return this.preferred;
    return this.candidates.find((source) => holds(source, entity));
  }
}

export function metadataIn(
  source: AuditedDataSource,
  entity: Entity,
  caller: string,
): EntityMetadata {
  const subject = source.catalog.subjectOf(entity);
  if (subject) return subject.metadata;
  throw new AuditTrailError(
    `${caller}: ${show(entity)} is not an entity of the audited data source.`,
  );
}

function holds(source: RegisteredDataSource | undefined, entity: Entity): boolean {
  return source?.audited?.catalog.subjectOf(entity) !== undefined;
}
