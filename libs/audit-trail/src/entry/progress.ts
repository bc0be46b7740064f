/** The progress of a long operation. A purge of a signed log has three stages. */
export interface AuditProgress {
  stage:
    'sealing' | 'verifying' | 'purging' | 'erasing' | 'exporting' | 'delivering' | 'reconciling';
  /** How many entries this stage has dealt with. A reconciliation counts rows. */
  done: number;
}

/** Lets a long-running call report its progress. */
export interface ProgressOptions {
  /** Called after each batch of entries, outside any transaction. A promise is waited for. */
  onProgress?: (progress: AuditProgress) => unknown;
}

export type OnProgress = ProgressOptions['onProgress'];
