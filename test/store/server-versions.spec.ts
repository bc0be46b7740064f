import { describe, expect, it } from 'vitest';
import { bootForTest } from '../support/application.js';
import { databasesNamed } from '../support/databases.js';
import { mysqlDriver } from '../support/mysql-driver.js';
import { newSku, Product, shop } from '../support/shop.js';

/** The mysql2 driver, on whose connections the server gives this as its version. */
function driverReporting(version) {
  return mysqlDriver((connection) => {
    const query = connection.query.bind(connection);
    connection.query = (text, ...rest) => query(text.replace('VERSION()', `'${version}'`), ...rest);
  });
}

const [database] = databasesNamed('MariaDB');

describe.runIf(database)('a server behind the mysql driver', () => {
  const bootOn = (version) =>
    bootForTest(database, {
      entities: shop,
      typeorm: { type: 'mysql', driver: driverReporting(version) },
    });

  it.each([
    ['8.4.2', 'MySQL 8.4.2 is not supported'],
    ['26.1.0', 'MySQL 26.1.0 is not supported'],
    ['10.4.34-MariaDB', 'MariaDB 10.4.34-MariaDB is not supported'],
  ])('is refused at boot as %s', async (version, message) => {
    await expect(bootOn(version)).rejects.toThrow(message);
  });

  it.each(['10.5.0-MariaDB', '11.4.2-MariaDB-ubu2404'])('is audited as %s', async (version) => {
    const { manager, reader } = await bootOn(version);
    await manager.insert(Product, { sku: newSku() });
    expect(await reader.query().count()).toBe(1);
  });
});
