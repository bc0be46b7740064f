import { Auditable, AuditIntegrity, AuditReverter } from 'nestjs-audit-trail';
import { Column, DataSource, Entity, PrimaryColumn } from 'typeorm';
import { onTestFinished } from 'vitest';
import { signed } from '../past/model.js';
import { bootForTest } from '../support/application.js';
import { mysqlDriver } from '../support/mysql-driver.js';

/** An audited entity in the table `sample`. A column is its options, then any other decorators. */
export function sampleWith(columns, entityOptions = {}) {
  class Sample {}
  const all = Object.entries(columns).map(([name, given]) => [name, ...[given].flat()]);
  if (!all.some(([, options]) => options.primary)) PrimaryColumn('int')(Sample.prototype, 'id');
  for (const [name, options, ...decorators] of all) {
    const column =
      typeof options === 'function' ? options : Column({ nullable: !options.primary, ...options });
    [column, ...decorators].forEach((decorate) => decorate(Sample.prototype, name));
  }
  Entity('sample', entityOptions)(Sample);
  Auditable()(Sample);
  return Sample;
}

/** TypeORM options under which each MariaDB connection starts with this `sql_mode`. */
export const inSqlMode = (mode) => ({
  driver: mysqlDriver((connection) => connection.query(`SET sql_mode = '${mode}'`)),
});

/** A signed application, and `sql()` on a connection that has none of its settings. */
export async function bootWith(database, entities, typeorm = {}, audit = {}) {
  const app = await bootForTest(database, { entities, typeorm, audit: { ...signed, ...audit } });
  const plain = await new DataSource({ ...app.options, dateStrings: true }).initialize();
  onTestFinished(() => plain.destroy());
  const last = () => app.reader.query().getFirst();
  const revert = (entry, options) => app.nest.get(AuditReverter).revert(entry.id, options);
  return Object.assign(app, {
    sql: (text, values) => plain.query(text, values),
    last,
    revert,
    revertLast: async () => revert(await last()),
    async problems() {
      await app.nest.get(AuditIntegrity).seal();
      return (await app.nest.get(AuditIntegrity).verify()).problems;
    },
  });
}
