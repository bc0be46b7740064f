// An application that writes at random and seals in the background, until it is killed.
import { openSync, writeSync } from 'node:fs';
import { NestFactory } from '@nestjs/core';
import { TypeOrmModule } from '@nestjs/typeorm';
import { AuditTrailModule } from 'nestjs-audit-trail';
import { DataSource } from 'typeorm';
import { library } from '../replay/model.js';
import { watchDrains } from './drain-moments.js';
import { watchOpenWrites } from './open-writes.js';
import { writeAtRandom } from './workload.js';

const { database, audit, derived, seeds, steps, trace } = JSON.parse(process.argv[2]);
const imports = [
  TypeOrmModule.forRoot({ ...database, entities: library({ derived }) }),
  AuditTrailModule.forRoot(audit),
];
const app = await NestFactory.createApplicationContext(
  { module: class Writer {}, imports },
  { logger: ['error'] },
);
const dataSource = app.get(DataSource);

// Written at once and in place, so that the file tells the state at the instant of death.
const file = openSync(trace, 'w');
watchOpenWrites(dataSource, (count) => writeSync(file, String(count), 0));

// Some moments are too short to hit from outside. A message names one, to be killed at.
process.once('message', (last) => {
  const reach = (moment) => void (moment === last && process.kill(process.pid, 'SIGKILL'));
  watchDrains(dataSource, reach);
  watchOpenWrites(dataSource, (count) => count > 0 && reach('uncommitted write'));
});

let made = 0;
const around = (_name, write) => {
  if (++made === steps) process.send('under way');
  return write();
};
const isOver = () => !process.connected;
await Promise.all(seeds.map((seed) => writeAtRandom(dataSource.manager, { seed, isOver, around })));
await app.close();
