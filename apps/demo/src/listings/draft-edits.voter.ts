import { Injectable } from '@nestjs/common';
import { AuditVoter, type AuditChange } from 'nestjs-audit-trail';
import { Settings } from '../startup/settings.js';
import { Listing } from './listing.entity.js';

/** Skips the edits of a listing that is not published, but not its withdrawal or a change of host. */
@Injectable()
@AuditVoter()
export class DraftEditsVoter implements AuditVoter {
  constructor(private readonly settings: Settings) {}

  vote({ action, entity, changes }: AuditChange): boolean {
    const isDraft = entity instanceof Listing && !entity.published;
    const isEdit = action === 'update' && !('published' in changes || 'hostId' in changes);
    return this.settings.auditDrafts || !(isDraft && isEdit);
  }
}
