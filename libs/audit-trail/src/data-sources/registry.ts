import { Injectable } from '@nestjs/common';
import type { DataSource } from 'typeorm';
import { AuditTrailError } from '../errors/audit-trail.error.js';
import { show } from '../validation/checks.js';
import type { AuditedDataSource } from './audited-data-source.js';

export interface RegisteredDataSource {
  readonly name: string;
  readonly dataSource: DataSource;
  /** Its place in the module's options. One that was attached at run time has none. */
  readonly position?: number;
  /** Missing until the data source is initialized, and once it is detached. */
  readonly audited?: AuditedDataSource;
}

const NAMES_SHOWN = 20;

/** The audited data sources of an application. It injects nothing, so anything can inject it. */
@Injectable()
export class DataSourceRegistry {
  private readonly byName = new Map<string, RegisteredDataSource>();
  private readonly byDataSource = new Map<DataSource, RegisteredDataSource>();
  private first?: RegisteredDataSource;

  /** The first of the module's options, which the injected services mean. */
  get default(): RegisteredDataSource | undefined {
    return this.first;
  }

  /** Those of the module's options in their order, then those attached since. */
  get all(): RegisteredDataSource[] {
    const rank = ({ position = Number.MAX_SAFE_INTEGER }: RegisteredDataSource) => position;
    return [...this.byName.values()].sort((one, other) => rank(one) - rank(other));
  }

  find(key: string | DataSource): RegisteredDataSource | undefined {
    return typeof key === 'string' ? this.byName.get(key) : this.byDataSource.get(key);
  }

  add(source: RegisteredDataSource): void {
    const same = this.find(source.dataSource);
    if (same) {
      throw new AuditTrailError(`This data source is audited already, as ${show(same.name)}.`);
    }
    if (this.find(source.name)) {
      throw new AuditTrailError(
        `Another data source is audited as ${show(source.name)}. Give each its own name.`,
      );
    }
    this.byName.set(source.name, source);
    this.byDataSource.set(source.dataSource, source);
    if (source.position === 0) this.first = source;
  }

  remove(source: RegisteredDataSource): void {
    if (this.find(source.name) !== source) return;
    this.byName.delete(source.name);
    this.byDataSource.delete(source.dataSource);
  }
}

/** For a message. There may be a data source for each of thousands of tenants. */
export function namesOf(sources: RegisteredDataSource[]): string {
  const names = sources.slice(0, NAMES_SHOWN).map(({ name }) => show(name));
  const more = sources.length - names.length;
  return names.join(', ') + (more > 0 ? ` and ${more} more` : '');
}
