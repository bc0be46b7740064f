import type { DataSource } from 'typeorm';
import type { JournalRecorder } from '../capture/changes.js';
import { Coverage } from '../capture/triggers/coverage.js';
import { DrainScheduler } from '../capture/triggers/drain/drain-scheduler.js';
import { Drain, type IncompleteTable } from '../capture/triggers/drain/drain.js';
import { NoteWriter } from '../capture/triggers/journal-notes.js';
import { Journal } from '../capture/triggers/journal.js';
import { JournalNames } from '../capture/triggers/schema/names.js';
import { TriggerSchema } from '../capture/triggers/schema/trigger-schema.js';
import { StatementComments } from '../capture/triggers/statement-comments.js';
import { TransformedSecrets } from '../capture/triggers/transformed-secrets.js';
import { TriggerCapture } from '../capture/triggers/trigger-capture.js';
import { TriggerSetup } from '../capture/triggers/trigger-setup.js';
import type { Dialect } from '../database/dialect.js';
import { AuditTrailError } from '../errors/audit-trail.error.js';
import type { Catalog } from '../policy/catalog.js';
import type { Sessions } from '../transactions/sessions.js';
import type { Settings } from './settings.js';
import type { SharedServices } from './shared-services.js';

interface Parts {
  dataSource: DataSource;
  dialect: Dialect;
  catalog: Catalog;
  sessions: Pick<Sessions, 'transact' | 'autocommit' | 'of' | 'pooledTransactions'>;
  recorder: JournalRecorder;
  reconcileLost: (table: IncompleteTable) => Promise<boolean>;
}

export function refuseTriggersElsewhere({ options }: DataSource, { capture }: Settings): void {
  if (capture !== 'triggers' || options.type === 'postgres') return;
  throw new AuditTrailError(
    `capture: 'triggers' needs PostgreSQL, but the data source's type is "${options.type}". Leave ` +
      'the option out, and find the changes of other clients with AuditIntegrity.reconcile().',
  );
}

/**
 * Builds the objects of trigger capture. PostgreSQL has them in both modes, as an instance that
 * captures statements must get along with the triggers during a switch.
 */
export function createTriggerObjects(shared: SharedServices, parts: Parts) {
  const { dataSource, dialect, catalog, sessions, recorder, reconcileLost } = parts;
  if (dataSource.options.type !== 'postgres') return undefined;
  const { settings, secrets, scopes, attributor, clock, isForOneCommand = false } = shared;
  const [isChosen, isEnabled] = [settings.capture === 'triggers', settings.enabled];

  const names = new JournalNames(dataSource.driver.schema ?? 'public', settings.tablePrefix);
  const schema = new TriggerSchema(catalog, names, secrets);
  const journal = new Journal(names);
  const { tables } = dialect;
  const drain = new Drain({ journal, triggers: schema, schema: catalog.schema, tables, recorder });
  const drains = new DrainScheduler({
    dataSource,
    dialect,
    sessions,
    journal,
    drain,
    reconcileLost,
  });
  const coverage = new Coverage(schema);
  const transformedSecrets = new TransformedSecrets(catalog, dialect.introspection);
  const setup = new TriggerSetup({
    isChosen,
    isEnabled,
    isForOneCommand,
    sessions,
    schema,
    journal,
    drain,
    drains,
    coverage,
    transformedSecrets,
  });
  const comments = new StatementComments({
    isEnabled,
    scopes,
    attributor,
    clock,
    secrets,
    catalog,
  });
  return {
    setup,
    drains,
    capture: new TriggerCapture({
      dialect,
      schema,
      setup,
      comments,
      coverage,
      transformedSecrets,
      drains,
    }),
    notes: isChosen ? new NoteWriter(journal, schema, catalog, secrets) : undefined,
  };
}
