import { SelectQueryBuilder, type DataSource, type QueryRunner } from 'typeorm';
import { AuditTrailError } from '../../errors/audit-trail.error.js';
import { hookBuilders } from './builder-hooks.js';
import type { StatementCapture } from '../statements/statement-capture.js';
import { Patches } from './patch.js';
import { hookPersistence } from './persistence-hooks.js';
import { hookRunner } from './runner-hooks.js';

// TypeORM makes its builders and runners itself, so the hooks go on their shared prototypes.
// They look up the data source first, and pass everything else straight on.
const captures = new Map<DataSource, StatementCapture>();
const hookedRunners = new Set<object>();
const patches = new Patches();

/** Routes a data source's writes through capture, until the returned function is called. */
export function install(capture: StatementCapture, runner: QueryRunner): () => void {
  const { dataSource } = capture;
  assertInstallable(dataSource);

  const captureOf = (source: DataSource) => captures.get(source);
  const uninstall = () => {
    captures.delete(dataSource);
    if (captures.size > 0) return;
    patches.undo();
    hookedRunners.clear();
  };

  try {
    if (captures.size === 0) {
      hookBuilders(patches, captureOf);
      hookPersistence(patches, captureOf);
    }
    const prototype = Object.getPrototypeOf(runner) as QueryRunner;
    if (!hookedRunners.has(prototype)) hookRunner(patches, runner, captureOf);
    hookedRunners.add(prototype);
  } catch (error) {
    uninstall();
    throw error;
  }
  captures.set(dataSource, capture);
  // On SQLite this is the one runner, and all that use it must take turns from now on.
  capture.sessionOf(runner);
  return uninstall;
}

function assertInstallable(dataSource: DataSource): void {
  if (captures.has(dataSource)) {
    throw new AuditTrailError(
      'This data source is audited already. Import AuditTrailModule.forRoot() once.',
    );
  }
  if (!(dataSource.createQueryBuilder() instanceof SelectQueryBuilder)) {
    throw new AuditTrailError(
      'The data source comes from another copy of TypeORM than the audit trail uses, so its ' +
        'writes would go unseen. Find the copies with `npm ls typeorm`, and keep one.',
    );
  }
}
