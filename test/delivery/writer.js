// An application that writes without pause and delivers over HTTP, until it is killed or told to stop.
import { NestFactory } from '@nestjs/core';
import { TypeOrmModule } from '@nestjs/typeorm';
import { AuditTrailModule, HttpTransport } from 'nestjs-audit-trail';
import { DataSource, EntitySchema } from 'typeorm';

const { database, http, delivery } = JSON.parse(process.argv[2]);
const Counter = new EntitySchema({
  name: 'Counter',
  columns: { id: { type: 'int', primary: true }, value: { type: 'int' } },
});
const imports = [
  TypeOrmModule.forRoot({ ...database, entities: [Counter] }),
  AuditTrailModule.forRoot({
    entities: [{ target: Counter }],
    transports: [new HttpTransport(http)],
    delivery: { intervalMs: 20, ...delivery },
  }),
];
const app = await NestFactory.createApplicationContext(
  { module: class Writer {}, imports },
  { logger: ['error'] },
);
const { manager } = app.get(DataSource);
const counters = [0, 1, 2, 3, 4].map((id) => ({ id, value: 0 }));
await manager.createQueryBuilder().insert().into(Counter).values(counters).orIgnore().execute();

let order;
process.once('message', (message) => (order = message));
process.send('ready');

for (let turn = process.pid; !order; turn++) {
  const work = async (inside) => {
    await inside.increment(Counter, { id: turn % counters.length }, 'value', 1);
    // On PostgreSQL an entry is inserted with the next statement.
    await inside.query('SELECT 1');
    // Stays open for a while, so that others overtake it.
    await new Promise((resolve) => setTimeout(resolve, turn % 13));
    if (turn % 7 === 0) throw new RangeError('rolled back');
  };
  await manager.transaction(work).catch((error) => {
    if (!(error instanceof RangeError)) throw error;
  });
  await new Promise((resolve) => setImmediate(resolve));
}
if (order === 'shut down') {
  await app.close();
  process.disconnect();
} else {
  process.send('idle');
}
