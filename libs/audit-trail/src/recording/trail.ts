import { Injectable } from '@nestjs/common';
import type { DataSource } from 'typeorm';
import type { Capture } from '../capture/capture.js';
import { AuditTrailError } from '../entry/audit-trail.error.js';
import type { EntryStore } from '../store/entry-store.js';
import type { Catalog } from './catalog.js';

export interface Attachment {
  dataSource: DataSource;
  catalog: Catalog;
  store: EntryStore;
  /** Missing while the module is not `enabled`. */
  capture?: Capture;
}

/** The parts that exist only while the audited data source is initialized. */
@Injectable()
export class Trail implements Attachment {
  attachment?: Attachment;

  get dataSource(): DataSource {
    return this.attached.dataSource;
  }

  get catalog(): Catalog {
    return this.attached.catalog;
  }

  get store(): EntryStore {
    return this.attached.store;
  }

  get capture(): Capture | undefined {
    return this.attached.capture;
  }

  private get attached(): Attachment {
    if (this.attachment) return this.attachment;
    throw new AuditTrailError(
      'The audit trail is not connected: its data source is not initialized, or has been shut down.',
    );
  }
}
