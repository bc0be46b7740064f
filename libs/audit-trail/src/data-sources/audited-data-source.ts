import type { DataSource } from 'typeorm';
import type { StatementChanges } from '../capture/changes.js';
import { dispatchChanges } from '../capture/dispatch-changes.js';
import { StatementCapture } from '../capture/statements/statement-capture.js';
import type { UnitOfWork } from '../capture/statements/unit-of-work.js';
import { runnerState } from '../capture/typeorm/runner-state.js';
import { dialectOf } from '../database/dialect-of.js';
import type { Dialect } from '../database/dialect.js';
import { Relays } from '../delivery/relays.js';
import { Exporter } from '../export/exporter.js';
import { PastStates } from '../history/past/past-states.js';
import { SealChain } from '../integrity/seal-chain.js';
import { Sealer } from '../integrity/sealer.js';
import { Verifier } from '../integrity/verifier.js';
import { changesOnEveryUpdate } from '../lifecycle/conventions.js';
import { Lifecycle } from '../lifecycle/lifecycle.js';
import { registeredListenersOf } from '../lifecycle/listeners/registrations.js';
import { StampTimes } from '../lifecycle/stamps/stamp-times.js';
import { Catalog } from '../policy/catalog.js';
import { Reconciler } from '../reconciliation/reconciler.js';
import { AccessCooldown } from '../recording/access-cooldown.js';
import { DeferredEntries } from '../recording/deferred-entries.js';
import { EntryComposer } from '../recording/entry-composer.js';
import { EntryWriter } from '../recording/entry-writer.js';
import { MaintenanceLog } from '../recording/maintenance-log.js';
import { Recorder } from '../recording/recorder.js';
import { Eraser } from '../retention/eraser.js';
import { Purger } from '../retention/purger.js';
import { Reverter } from '../revert/reverter.js';
import { AuditTables } from '../store/audit-tables.js';
import { Counters } from '../store/counters.js';
import { DeadLetterStore } from '../store/dead-letter-store.js';
import { DeliveryStore } from '../store/delivery-store.js';
import { EntryMaintenanceStore } from '../store/entry-maintenance-store.js';
import { EntryStore } from '../store/entry-store.js';
import { readerOf } from '../store/reading.js';
import { SealStore } from '../store/seal-store.js';
import { Sessions } from '../transactions/sessions.js';
import type { SharedServices } from './shared-services.js';
import { Drafter } from '../recording/drafts.js';
import { CommittedChangeRecorder } from '../recording/journal-recorder.js';
import { PendingEntries } from '../recording/pending-entries.js';
import { createTriggerObjects } from './trigger-objects.js';

/** All the objects that serve one initialized data source. No lower layer sees it whole. */
export type AuditedDataSource = ReturnType<typeof createAuditedDataSource>;

/**
 * Builds the objects for one data source, from the lowest layer up. It checks every option and
 * decorator on the way, and asks the database nothing.
 * @param stopping Ends the deliveries that are under way.
 */
export function createAuditedDataSource(
  dataSource: DataSource,
  shared: SharedServices,
  stopping: AbortSignal,
) {
  const { settings, application, clock, scopes, attributor, context, secrets, committed } = shared;
  const { keyring, mode, maxValueLength } = settings;

  const { hasExtensions } = application;
  const dialect = dialectOf(dataSource);
  const catalog = new Catalog(
    dataSource,
    dialect.times.zone,
    { ...settings, hasExtensions, isBookkeeping: changesOnEveryUpdate },
    secrets,
  );
  const { schema } = catalog;
  const stores = createStores(dataSource, dialect, settings.tablePrefix);
  const { store, entries, seals, counters, deliveries, deadLetters } = stores;
  const sessions = new Sessions<StatementChanges, UnitOfWork>(dataSource, {
    dialect,
    runnerState,
    entryTable: `${settings.tablePrefix}entry`,
    record: (...waiting) => dispatchChanges(schema, dialect, ...waiting),
  });
  const { transact, autocommit } = sessions;

  const chain = new SealChain(keyring, seals, clock, transact);
  const sealer = keyring && new Sealer(keyring, chain, entries, autocommit);
  const verifier = new Verifier(keyring && { keyring, chain, seals, entries });

  const lifecycle = new Lifecycle({
    dataSource,
    schema,
    conventions: catalog,
    counters,
    slugger: shared.slugger,
    listeners: registeredListenersOf(application.listeners(), dataSource),
    environment: {
      now: () => clock.now(),
      actor: () => attributor.actor(),
      isStamping: () => scopes.isStamping,
    },
  });
  const stampTimes = new StampTimes(lifecycle.timestampColumns, dialect);

  const writer = new EntryWriter(store, keyring, committed);
  const deferred = new DeferredEntries({
    settings: settings.deferred,
    dataSource,
    autocommit,
    entries,
    writer,
    committed,
  });
  const composer = new EntryComposer(
    catalog,
    secrets,
    () => application.extensions(),
    maxValueLength,
  );
  const drafter = new Drafter(catalog, secrets);
  const triggers = createTriggerObjects(shared, {
    dataSource,
    dialect,
    catalog,
    sessions,
    recorder: new CommittedChangeRecorder({ drafter, composer, writer, store, scopes, stampTimes }),
    async reconcileLost({ table, entityTable = null }): Promise<boolean> {
      const { unchecked } = await reconciler.recordLostRows(table, entityTable);
      return unchecked.every(({ reason }) => reason !== 'busy');
    },
  });
  const pending = new PendingEntries(dialect, sessions, deferred, triggers?.drains);
  const recorder = new Recorder({
    mode,
    drafter,
    scopes,
    attributor,
    clock,
    stampTimes,
    store,
    composer,
    writer,
    deferred,
    notes: triggers?.notes,
  });
  const log = new MaintenanceLog({ catalog, secrets, attributor, clock, writer, maxValueLength });

  const currentRecorder = () => (settings.enabled ? recorder.forCaller() : undefined);
  const capture = new StatementCapture(
    dataSource,
    schema,
    dialect,
    sessions,
    currentRecorder,
    lifecycle,
    triggers?.capture,
  );

  const history = { dataSource, dialect, catalog, store, pending, chain, stampTimes };
  const relays = new Relays(
    () => application.transports(),
    {
      outbox: { dialect, autocommit, entries, deliveries, deadLetters },
      verifier,
      settings: settings.delivery,
      clock,
      publish: (event) => shared.publisher.publish(event),
      stopping,
    },
    () => application.ambientTransactions(),
  );
  const source = { ...history, verifier, capture, lifecycle };
  const reconciler = new Reconciler({
    ...history,
    clock,
    secrets,
    autocommit,
    catchUp: () => (mode === 'deferred' ? deferred.catchUp() : pending.store()),
    hasVoters: () => application.extensions().voters.length > 0,
    currentTenantId: () => attributor.tenantId(),
    recording: settings.enabled
      ? { transact, counters, verifier, composer, writer, attributor }
      : undefined,
  });

  return Object.freeze({
    ...source,
    ...stores,
    sessions,
    transact,
    autocommit,
    sealer,
    writer,
    deferred,
    triggers,
    recorder,
    accessCooldown: new AccessCooldown({ attributor, clock, store, pending, recorder, sessions }),
    maintenanceLog: log,
    relays,
    reconciler,
    pastStates: new PastStates(history, attributor, secrets),
    reverter: new Reverter({ source, recorder, drafter, secrets, attributor, context }),
    exporter: new Exporter(transact, log),
    purger: new Purger({ transact, entries, seals, chain, sealer, verifier, relays, log, clock }),
    eraser: new Eraser({
      catalog,
      dialect,
      attributor,
      store,
      transact,
      entries,
      seals,
      chain,
      pending,
      log,
    }),
  });
}

function createStores(dataSource: DataSource, dialect: Dialect, tablePrefix: string) {
  const tables = new AuditTables(dataSource, tablePrefix);
  const read = readerOf(dataSource, dialect);
  return {
    store: new EntryStore(dialect, tables.table('entry'), read),
    entries: new EntryMaintenanceStore(tables.table('entry'), dialect.storage, read),
    seals: new SealStore(tables.table('seal'), dialect.storage, read),
    counters: new Counters(tables.table('counter'), dialect.storage),
    deliveries: new DeliveryStore(tables.table('delivery'), dialect.storage),
    deadLetters: new DeadLetterStore(tables.table('refusal'), dialect.storage),
  };
}
