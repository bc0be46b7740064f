import { describe, expect, it } from 'vitest';
import { bootForTest } from '../support/application.js';
import { mysqlServers } from '../support/databases.js';
import { mysqlDriver } from '../support/mysql-driver.js';
import { newSku, Product, shop } from '../support/shop.js';

/** The mysql2 driver, on whose connections the server gives this as its version. */
function driverReporting(version) {
  return mysqlDriver((connection) => {
    const query = connection.query.bind(connection);
    connection.query = (statement, ...rest) => {
      const sql = (statement.sql ?? statement).replace('VERSION()', `'${version}'`);
      return query(statement.sql ? { ...statement, sql } : sql, ...rest);
    };
  });
}

const VERSIONS = {
  MariaDB: { refused: ['10.4.34-MariaDB'], audited: ['10.5.0-MariaDB', '11.4.2-MariaDB-ubu2404'] },
  MySQL: { refused: ['5.7.44-log', '8.0.16', '9.1.0', '26.1.0'], audited: ['8.0.17-8', '8.4.0'] },
};

describe.each(mysqlServers)('the version of $name', (database) => {
  const { refused, audited } = VERSIONS[database.name];
  const bootOn = (version) =>
    bootForTest(database, {
      entities: shop,
      typeorm: { type: 'mysql', driver: driverReporting(version) },
    });

  it.each(refused)('is refused at boot as %s', async (version) => {
    await expect(bootOn(version)).rejects.toThrow(`${database.name} ${version} is not supported`);
  });

  it.each(audited)('is audited as %s', async (version) => {
    const { manager, reader } = await bootOn(version);
    await manager.insert(Product, { sku: newSku() });
    expect(await reader.query().count()).toBe(1);
  });
});
