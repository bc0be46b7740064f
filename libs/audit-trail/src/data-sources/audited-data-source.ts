import { Inject, Injectable } from '@nestjs/common';
import { DiscoveryService } from '@nestjs/core';
import type { DataSource } from 'typeorm';
import { autocommitterOf, transactorOf } from '../transactions/sessions.js';
import { StatementCapture } from '../capture/statements/statement-capture.js';
import { Attributor } from '../context/attributor.js';
import { Clock } from '../context/clock.js';
import { Scopes } from '../context/scopes.js';
import { dialectOf } from '../database/dialect-of.js';
import { SealChain } from '../integrity/seal-chain.js';
import { Sealer } from '../integrity/sealer.js';
import { Verifier } from '../integrity/verifier.js';
import { Lifecycle } from '../lifecycle/lifecycle.js';
import {
  listenerProviders,
  registrationsOf,
  signatureOf,
} from '../lifecycle/listeners/registrations.js';
import { Slugger } from '../lifecycle/slugger.js';
import { StampTimes } from '../lifecycle/stamps/stamp-times.js';
import { markedProviders } from '../discovery/marked-providers.js';
import { SETTINGS, type Settings } from './settings.js';
import { Catalog } from '../policy/catalog.js';
import { CONTRIBUTOR, VOTER } from '../policy/extensions.js';
import { Recorder } from '../recording/recorder.js';
import { Secrets } from '../policy/secrets.js';
import { AuditTables } from '../store/audit-tables.js';
import { Counters } from '../store/counters.js';
import { DeliveryStore } from '../store/delivery-store.js';
import { EntryStore } from '../store/entry-store.js';
import { EntryMaintenanceStore } from '../store/entry-maintenance-store.js';
import { readerOf } from '../store/reading.js';
import { DeadLetterStore } from '../store/dead-letter-store.js';
import { SealStore } from '../store/seal-store.js';
import type { Attachment } from './registry.js';

/** Wires the injected clock, actor, slugger and listeners to the entities of a data source. */
@Injectable()
export class Assembler {
  constructor(
    @Inject(SETTINGS) private readonly settings: Settings,
    private readonly clock: Clock,
    private readonly attributor: Attributor,
    private readonly slugger: Slugger,
    private readonly scopes: Scopes,
    private readonly secrets: Secrets,
    private readonly recorder: Recorder,
    private readonly discovery: DiscoveryService,
  ) {}

  /** Changes when a provider turns up that needs other columns read. A factory's is known late. */
  get signature(): string {
    return `${signatureOf(listenerProviders(this.discovery))} ${this.hasAdvisers}`;
  }

  private get hasAdvisers(): boolean {
    const { voters, contributors } = this.settings;
    const marked = [VOTER, CONTRIBUTOR].flatMap((mark) => markedProviders(this.discovery, mark));
    return voters.length + contributors.length + marked.length > 0;
  }

  /** Checks every option and decorator on the way. The database is not asked anything. */
  assemble(dataSource: DataSource): Attachment {
    const { settings } = this;
    const dialect = dialectOf(dataSource);
    const catalog = new Catalog(
      dataSource,
      dialect.times.zone,
      settings,
      this.secrets,
      this.hasAdvisers,
    );
    const tables = new AuditTables(dataSource, settings.tablePrefix);
    const counters = new Counters(tables.table('counter'), dialect.storage);
    const read = readerOf(dataSource, dialect);
    const store = new EntryStore(dialect, tables.table('entry'), read);
    const entries = new EntryMaintenanceStore(tables.table('entry'), dialect.storage, read);
    const seals = new SealStore(tables.table('seal'), dialect.storage, read);
    const deliveries = new DeliveryStore(tables.table('delivery'), dialect.storage);
    const deadLetters = new DeadLetterStore(tables.table('refusal'), dialect.storage);

    const lifecycle = new Lifecycle({
      dataSource,
      schema: catalog.schema,
      conventions: catalog,
      counters,
      slugger: this.slugger,
      listeners: registrationsOf(listenerProviders(this.discovery), dataSource),
      surroundings: {
        now: () => this.clock.now(),
        actor: () => this.attributor.actor(),
        isStamping: () => this.scopes.isStamping,
      },
    });
    const observer = () => (settings.enabled ? this.recorder.observer() : undefined);
    const capture = new StatementCapture(dataSource, catalog.schema, dialect, observer, lifecycle);

    const { keyring } = settings;
    const transact = transactorOf(capture);
    const chain = new SealChain(keyring, seals, this.clock, transact);
    const sealer = keyring && new Sealer(keyring, chain, entries);
    const verifier = new Verifier(keyring && { keyring, chain, seals, entries });

    const stores = { store, entries, seals, counters, deliveries, deadLetters };
    return {
      dataSource,
      dialect,
      catalog,
      lifecycle,
      stampTimes: new StampTimes(lifecycle.timeStamps, dialect),
      capture,
      transact,
      autocommit: autocommitterOf(capture, dialect),
      chain,
      sealer,
      verifier,
      ...stores,
    };
  }
}
