// Usage: npm run stored-logs -- VERSION
// Writes a log on each database with the built library, and stores it in a folder of that name.
import 'reflect-metadata';
import { mkdirSync, writeFileSync } from 'node:fs';
import { NestFactory } from '@nestjs/core';
import { TypeOrmModule } from '@nestjs/typeorm';
import {
  AuditIntegrity,
  auditMigrations,
  AuditReader,
  AuditTrailModule,
  AuditTransport,
  AuditTransportError,
} from 'nestjs-audit-trail';
import { FakeClock } from 'nestjs-audit-trail/testing';
import { databases } from '../support/databases.js';
import { dumps } from './dumps.js';
import { auditOptions, entities, keys } from './model.js';
import { underTheNewKey, underTheOldKey } from './story.js';

class Warehouse extends AuditTransport {
  name = 'warehouse';

  async send(entries) {
    if (!entries.some(({ level }) => level === 'critical')) return;
    throw new AuditTransportError('No critical entries', { permanent: true });
  }
}

async function withApplication(options, integrity, work) {
  const clock = new FakeClock('2026-01-01T00:00:00Z');
  const migrations = auditMigrations();
  const imports = [
    TypeOrmModule.forRoot({ ...options, entities, migrations, migrationsRun: true }),
    AuditTrailModule.forRoot({ ...auditOptions, integrity, clock, transports: [new Warehouse()] }),
  ];
  const root = { module: class Hotel {}, imports };
  const app = await NestFactory.create(root, { logger: false, abortOnError: false });

  let handle;
  app.getHttpAdapter().post('/', (request, response) => handle(request, response));
  await app.listen(0, '127.0.0.1');
  async function inRequest(user, write) {
    handle = async (request, response) => {
      request.user = user;
      await write();
      response.end();
    };
    const headers = { 'user-agent': 'Browser/1.0', 'x-request-id': `request-of-${user.id}` };
    const response = await fetch(await app.getUrl(), { method: 'POST', headers });
    if (!response.ok) throw new Error(await response.text());
  }

  try {
    return await work({ app, clock, inRequest });
  } finally {
    await app.close();
  }
}

async function writeLog(options) {
  const first = { keys: { old: keys.old }, activeKey: 'old', sealIntervalMs: 0 };
  await withApplication({ ...options, synchronize: true }, first, underTheOldKey);
  return withApplication(options, auditOptions.integrity, async (running) => {
    await underTheNewKey(running);
    const { head } = await running.app.get(AuditIntegrity).verify();
    const all = running.app.get(AuditReader).query().allTenants().oldestFirst();
    return { head, entries: await all.getMany() };
  });
}

const [version] = process.argv.slice(2);
if (!/^\d+\.\d+\.\d+$/.test(version)) throw new Error('Name the release, as in 0.1.0.');
if (databases.length < Object.keys(dumps).length) {
  throw new Error('Set TEST_POSTGRES_URL, TEST_MARIADB_URL and TEST_MYSQL_URL.');
}

const folder = new URL(`releases/${version}/`, import.meta.url);
mkdirSync(folder, { recursive: true });
for (const { name, create } of databases) {
  const { options, drop } = await create();
  const file = (extension) => new URL(`${name.toLowerCase()}.${extension}`, folder);
  try {
    writeFileSync(file('json'), `${JSON.stringify(await writeLog(options), null, 2)}\n`);
    writeFileSync(file('sql'), dumps[name].dump(options));
  } finally {
    await drop();
  }
}
