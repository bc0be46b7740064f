import { Injectable } from '@nestjs/common';
import type { EntityTarget, ObjectLiteral } from 'typeorm';
import type { AuditEntry } from '../entry/audit-entry.js';
import { storedNamesOf, type EntityId } from '../history/entity-filter.js';
import { CommittedEntries } from '../recording/committed-entries.js';
import { DataSourceSelector } from '../data-sources/selector.js';
import { fit, MAX_LENGTHS } from '../entry/limits.js';

/** The committed entries of every tenant, in memory. Add it to a testing module's `providers`. */
@Injectable()
export class RecordedEntries {
  private entries: AuditEntry[] = [];

  /** @internal */
  constructor(
    committed: CommittedEntries,
    private readonly sources: DataSourceSelector,
  ) {
    committed.listen((entry) => this.entries.push(entry));
  }

  /** In the order of their commits. */
  all(): AuditEntry[] {
    return [...this.entries];
  }

  forEntity(type: EntityTarget<ObjectLiteral>, id?: EntityId): AuditEntry[] {
    const { catalog } = this.sources.firstWith(type);
    const { names, ids } = storedNamesOf(catalog, type, id);
    return this.entries.filter(
      ({ entityType, entityId }) =>
        names.some((name) => name === entityType) &&
        (ids?.some((each) => fit(each, MAX_LENGTHS.entityId) === entityId) ?? true),
    );
  }

  /** Drops the entries collected so far, such as those of a test's set-up. The table keeps them. */
  clear(): void {
    this.entries = [];
  }
}
