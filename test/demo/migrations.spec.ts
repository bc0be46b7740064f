import { DataSource } from 'typeorm';
import { describe, expect, it } from 'vitest';
import { databasesNamed } from '../support/databases.js';
import { useDemo } from './demo.js';

describe.each(databasesNamed('PostgreSQL'))("the demo's migrations on $name", (database) => {
  const demo = useDemo(database);
  const missingChanges = async () => {
    const { upQueries } = await demo.nest.get(DataSource).driver.createSchemaBuilder().log();
    return upQueries.map(({ query }) => query);
  };

  it('make the audit tables, and the tables that the entities describe', async () => {
    const dataSource = demo.nest.get(DataSource);
    expect(dataSource.options.synchronize).toBeFalsy();
    const names = (await dataSource.query('SELECT name FROM migrations')).map(({ name }) => name);
    expect(names).toContain('CreateRentals1790000000000');
    expect(names).toContainEqual(expect.stringMatching(/^AuditTrail/));
    expect(await missingChanges()).toEqual([]);
  });

  it('can be undone and run again', async () => {
    const dataSource = demo.nest.get(DataSource);
    const migration = dataSource.migrations.find(({ constructor }) =>
      /Rentals/.test(constructor.name),
    );
    await dataSource.transaction(({ queryRunner }) => migration.down(queryRunner));
    const creates = (await missingChanges()).filter((query) => query.startsWith('CREATE TABLE'));
    expect(creates).toHaveLength(dataSource.entityMetadatas.length);
    await dataSource.transaction(({ queryRunner }) => migration.up(queryRunner));
    expect(await missingChanges()).toEqual([]);
  });
});
