import { QueryBuilder, SelectQueryBuilder, type DataSource, type QueryRunner } from 'typeorm';
import { AuditTrailError } from '../../errors/audit-trail.error.js';
import { hookBuilders } from './builder-hooks.js';
import type { StatementCapture } from '../statements/statement-capture.js';
import { Patches } from './patch.js';
import { hookPersistence } from './persistence-hooks.js';
import { hookRunner } from './runner-hooks.js';
import type { OnUncaptured } from './internals.js';

// TypeORM makes its builders and runners itself, so the hooks go on their shared prototypes.
// They look up the data source first, and pass everything else straight on.
const captures = new Map<DataSource, StatementCapture>();
const watchers = new Set<OnUncaptured>();
const hookedPrototypes = new Set<object>();
const patches = new Patches();

const captureOf = (dataSource: DataSource) => captures.get(dataSource);

/** Routes a data source's writes through capture, until the returned function is called. */
export function install(capture: StatementCapture, runner: QueryRunner): () => void {
  const { dataSource } = capture;
  assertInstallable(dataSource);
  hookWrites();
  hookOnce(Object.getPrototypeOf(runner) as object, () => hookRunner(patches, runner, captureOf));
  captures.set(dataSource, capture);
  // On SQLite this is the one runner, and all that use it must queue from now on.
  capture.sessions.of(runner);
  return () => {
    captures.delete(dataSource);
    unhookIfUnused();
  };
}

/** Reports the writes through all other data sources, until the returned function is called. */
export function watchUncaptured(watcher: OnUncaptured): () => void {
  hookWrites();
  watchers.add(watcher);
  return () => {
    watchers.delete(watcher);
    unhookIfUnused();
  };
}

function hookWrites(): void {
  hookOnce(QueryBuilder.prototype, () => {
    hookBuilders(patches, captureOf, (...write) => watchers.forEach((each) => each(...write)));
    hookPersistence(patches, captureOf);
  });
}

function hookOnce(prototype: object, hook: () => void): void {
  if (hookedPrototypes.has(prototype)) return;
  try {
    hook();
  } catch (error) {
    unhookIfUnused();
    throw error;
  }
  hookedPrototypes.add(prototype);
}

function unhookIfUnused(): void {
  if (captures.size + watchers.size > 0) return;
  patches.undo();
  hookedPrototypes.clear();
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
