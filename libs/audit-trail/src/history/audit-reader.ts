import { Injectable } from '@nestjs/common';
import type { EntityTarget, ObjectLiteral } from 'typeorm';
import { Attributor } from '../context/attributor.js';
import type { AuditEntry } from '../entry/audit-entry.js';
import { Trail } from '../recording/trail.js';
import { StoredQuery, type AuditQuery } from './audit-query.js';
import type { EntityId } from './entity-filter.js';

/** Answers who changed what, when, and on whose behalf. */
@Injectable()
export class AuditReader {
  private readonly everything: StoredQuery;

  constructor(trail: Trail, attributor: Attributor) {
    const currentTenant = () => attributor.tenantId();
    this.everything = new StoredQuery(trail, { filters: [], order: 'newestFirst', currentTenant });
  }

  /** All entries of the current tenant. */
  query(): AuditQuery {
    return this.everything;
  }

  /** The history of one entity, or of all of its type. */
  forEntity(type: EntityTarget<ObjectLiteral>, id?: EntityId): AuditQuery {
    return this.everything.entity(type, id);
  }

  byActor(id: string | number): AuditQuery {
    return this.everything.actor(id);
  }

  byTransaction(id: string): AuditQuery {
    return this.everything.transaction(id);
  }

  /** The entry with this id, if the current tenant has one. */
  get(entryId: string): Promise<AuditEntry | null> {
    return this.everything.where({ column: 'id', values: [entryId] }).getFirst();
  }
}
