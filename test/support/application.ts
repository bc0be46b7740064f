import { Test } from '@nestjs/testing';
import { getDataSourceToken, TypeOrmModule } from '@nestjs/typeorm';
import {
  AuditContext,
  AuditDelivery,
  AuditLogger,
  AuditReader,
  AuditTrailModule,
} from 'nestjs-audit-trail';
import { FakeClock, RecordedEntries } from 'nestjs-audit-trail/testing';
import { afterAll, beforeAll, onTestFinished } from 'vitest';

/**
 * Boots an application on a new database. `typeorm` and `audit` are added to the options of the two
 * modules; `module` replaces the audit module; `create` turns the compiled module into the application.
 */
export async function boot(database, setup) {
  const {
    entities = [],
    typeorm,
    audit,
    imports = [],
    providers = [],
    controllers,
    create,
  } = setup;
  const { options, drop } = await database.create();
  const source = { ...options, entities, synchronize: true, retryAttempts: 0 };
  Object.assign(source, typeof typeorm === 'function' ? typeorm(options) : typeorm);
  const clock = new FakeClock('2031-03-04T05:06:07.089Z');

  let nest;
  try {
    const compiled = await Test.createTestingModule({
      imports: [
        TypeOrmModule.forRoot(source),
        setup.module ?? AuditTrailModule.forRoot({ clock, capture: database.capture, ...audit }),
        ...imports,
      ],
      providers: [RecordedEntries, ...providers],
      controllers,
    }).compile();
    nest = create ? await create(compiled) : compiled;
    // The first releases of Nest 10 would set up an application that listens a second time.
    if (!nest.isInitialized) await nest.init();
  } catch (error) {
    await nest?.close().catch(() => undefined);
    await drop();
    throw error;
  }

  const dataSource = nest.get(getDataSourceToken(source.name));
  const reader = nest.get(AuditReader);
  let seen = 0;

  /** The entries written since the last call, oldest first, as the table holds them. */
  async function newEntries() {
    const entries = await reader.query().allTenants().oldestFirst().getMany();
    const fresh = entries.slice(seen);
    seen = entries.length;
    return fresh;
  }

  return {
    nest,
    options,
    dataSource,
    manager: dataSource.manager,
    reader,
    clock,
    context: nest.get(AuditContext),
    logger: nest.get(AuditLogger),
    recorded: nest.get(RecordedEntries),
    /** Raw SQL that sets a test up. Trigger capture would record it. */
    unrecorded: (text) => nest.get(AuditContext).withoutAuditing(() => dataSource.query(text)),
    newEntries,
    /** What has been announced. Under trigger capture, that waits for the journal to be drained. */
    async announced() {
      if (database.capture === 'triggers') await nest.get(AuditDelivery).flush();
      return nest.get(RecordedEntries).all();
    },
    /** The new entries as `['update Product 1', changes]`. */
    newChanges: async () => (await newEntries()).map(brief),
    async close() {
      await nest.close();
      await drop();
    },
  };
}

export function brief({ action, entityType, entityId, changes }) {
  return [`${action} ${entityType} ${entityId}`, changes];
}

/** One application for the enclosing `describe`. The object is filled before its first test. */
export function useApplication(database, setup) {
  const app = {};
  beforeAll(async () => void Object.assign(app, await boot(database, setup)));
  afterAll(() => app.close?.());
  return app;
}

/** One application for the running test. */
export async function bootForTest(database, setup) {
  const app = await boot(database, setup);
  onTestFinished(() => app.close());
  return app;
}
