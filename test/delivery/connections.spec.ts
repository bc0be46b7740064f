import { InMemoryTransport } from 'nestjs-audit-trail/testing';
import { describe, expect, it } from 'vitest';
import { signing } from '../integrity/signed-log.js';
import { mysqlServers, servers } from '../support/databases.js';
import { mysqlDriver } from '../support/mysql-driver.js';
import { idsOf, PickyTransport, sender, senders } from './delivering.js';

/** TypeORM's options for connections to MariaDB that start with this statement. */
function startingWith(statement) {
  return { driver: mysqlDriver((connection) => connection.query(statement)) };
}

/** TypeORM's options for connections whose default is this isolation level. */
function isolatedAs(database, level) {
  if (database.name === 'PostgreSQL')
    return { extra: { options: `-c default_transaction_isolation=${level.replace(' ', '\\ ')}` } };
  return startingWith(`SET SESSION TRANSACTION ISOLATION LEVEL ${level}`);
}

describe.each(servers)('delivery on $name', (database) => {
  it('needs one connection only, and heeds the table prefix', async () => {
    const transport = new PickyTransport();
    const audit = { transports: [transport], integrity: signing, tablePrefix: 'Trail_' };
    const app = await sender(database, audit, { typeorm: { poolSize: 1 } });
    const ids = await app.write(1);
    await app.manager
      .transaction(async (manager) => {
        await app.logger.log({ title: 'leaves a hole' }, { manager });
        throw new Error('no');
      })
      .catch(() => undefined);
    ids.push(...(await app.write(2)));
    transport.refused = [ids[1]];
    expect(await app.delivery.flush()).toEqual({ delivered: 2, pending: 0 });
    expect(await app.retention.purge({ before: app.clock.now() })).toEqual({ purged: 2 });

    transport.refused = [];
    expect(await app.delivery.retryFailed('memory')).toEqual({ delivered: 1, failed: 0 });
    expect(idsOf(transport.entries)).toEqual([ids[0], ids[2], ids[1]]);
  });

  it.each(['REPEATABLE READ', 'SERIALIZABLE'])(
    'lets flushes compete for a transport where the default is %s',
    async (level) => {
      const transport = new InMemoryTransport();
      const typeorm = isolatedAs(database, level);
      const app = await sender(database, { transports: [transport] }, { typeorm });
      for (let round = 0; round < 10; round++) {
        await app.delivery.forget('memory');
        await Promise.all(Array.from({ length: 6 }, () => app.delivery.flush()));
        expect(transport.entries).toHaveLength(round + 1);
        transport.clear();
      }
    },
  );
});

describe.each(mysqlServers)('delivery on $name', (database) => {
  it('refuses connections that would show it entries which may yet roll back', async () => {
    const boot = await senders(database);
    const typeorm = isolatedAs(database, 'READ UNCOMMITTED');
    await expect(boot({ transports: [new InMemoryTransport()] }, { typeorm })).rejects.toThrow(
      /READ UNCOMMITTED/,
    );
  });

  it('refuses connections that would never commit its progress', async () => {
    const boot = await senders(database);
    const typeorm = startingWith('SET autocommit = 0');
    await expect(boot({ transports: [new InMemoryTransport()] }, { typeorm })).rejects.toThrow(
      /autocommit off/,
    );
  });
});
