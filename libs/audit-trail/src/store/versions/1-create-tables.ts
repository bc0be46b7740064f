import { AuditTrailError } from '../../errors/audit-trail.error.js';
import { join, raw, sql } from '../../sql/sql.js';
import type { Version } from './version.js';

const ENTRY_INDEXES = {
  entry_by_entity: 'entity_type, entity_id, seq',
  entry_by_actor: 'actor_id, seq',
  entry_by_transaction: 'transaction_id',
  entry_by_time: 'occurred_at',
};
const SEAL_INDEXES = { seal_by_kind: 'kind, number' };

export const createTables: Version = {
  number: 1,
  name: 'CreateTables',
  timestamp: Date.UTC(2026, 11, 21),

  async up(connection, tables, storage) {
    const { types, bytewise, tableOptions, keyedTableOptions, declaresIndexesInTable } = storage;
    const create = async (name: string, columns: string, indexed: object, options: string) => {
      const table = tables.table(name);
      const indexes = Object.entries(indexed).map(([index, list]) => ({
        index: tables.index(index),
        list: raw(String(list)),
      }));
      const inside = declaresIndexesInTable ? indexes.splice(0) : [];
      const parts = [
        raw(columns),
        ...inside.map(({ index, list }) => sql`INDEX ${index} (${list})`),
      ];
      await connection.run(
        sql`CREATE TABLE IF NOT EXISTS ${table} (${join(parts)}) ${raw(options)}`,
      );
      for (const { index, list } of indexes)
        await connection.run(sql`CREATE INDEX IF NOT EXISTS ${index} ON ${table} (${list})`);
    };

    const columns = `
      seq ${types.sequence},
      id ${types.uuid} NOT NULL UNIQUE,
      format smallint NOT NULL,
      occurred_at ${types.instant} NOT NULL,
      transaction_id ${types.uuid} NOT NULL,
      action varchar(32) NOT NULL,
      entity_type varchar(191) ${bytewise},
      entity_id varchar(512) ${bytewise},
      changes ${types.json} NOT NULL,
      changed_fields ${types.text} NOT NULL,
      inexact_fields ${types.json},
      actor_id varchar(255) ${bytewise},
      actor_type varchar(255),
      actor_name varchar(255),
      impersonator_id varchar(255),
      impersonator_type varchar(255),
      impersonator_name varchar(255),
      tenant_id varchar(255),
      request_id varchar(255),
      ip_address varchar(64),
      user_agent varchar(512),
      level varchar(16) NOT NULL,
      group_name varchar(255),
      title ${types.text} NOT NULL,
      description ${types.text} NOT NULL,
      context ${types.json} NOT NULL,
      salts varchar(100) NOT NULL,
      key_id varchar(32),
      signature varchar(100),
      erasure varchar(128)`;
    await create('entry', columns, ENTRY_INDEXES, tableOptions);

    const sealColumns = `
      number integer NOT NULL PRIMARY KEY,
      kind varchar(16) NOT NULL,
      previous varchar(64) NOT NULL,
      summary ${types.text} NOT NULL,
      key_id varchar(32),
      signature varchar(100),
      members ${types.text} NOT NULL`;
    await create('seal', sealColumns, SEAL_INDEXES, `${tableOptions} ${keyedTableOptions}`);

    const counter = tables.table('counter');
    await connection.run(sql`CREATE TABLE IF NOT EXISTS ${counter}
      (name varchar(191) NOT NULL PRIMARY KEY, value bigint NOT NULL)
      ${raw(tableOptions)} ${raw(keyedTableOptions)}`);
    await connection.run(sql`INSERT INTO ${counter} (name, value) SELECT 'gate', 0
      WHERE NOT EXISTS (SELECT 1 FROM ${counter} WHERE name = 'gate')`);

    await connection.run(sql`CREATE TABLE IF NOT EXISTS ${tables.table('delivery')} (
      transport varchar(100) NOT NULL PRIMARY KEY,
      settled ${raw(types.text)} NOT NULL,
      watch ${raw(types.text)},
      holder varchar(36),
      held_until bigint NOT NULL,
      failures integer NOT NULL,
      retry_at bigint NOT NULL,
      last_error ${raw(types.text)},
      last_error_at varchar(32),
      last_delivered_at varchar(32)) ${raw(tableOptions)} ${raw(keyedTableOptions)}`);
    await connection.run(sql`CREATE TABLE IF NOT EXISTS ${tables.table('refusal')} (
      transport varchar(100) NOT NULL,
      seq bigint NOT NULL,
      entry_id ${raw(types.text)} NOT NULL,
      reason ${raw(types.text)} NOT NULL,
      failed_at varchar(32) NOT NULL,
      PRIMARY KEY (transport, seq)) ${raw(tableOptions)} ${raw(keyedTableOptions)}`);
  },

  async down(connection, tables) {
    const contents = [
      { name: 'entry', where: '', loss: 'destroy the audit log' },
      { name: 'counter', where: "WHERE name LIKE 'sequence:%'", loss: 'restart every sequence' },
    ];
    for (const { name, where, loss } of contents) {
      const { records } = await connection.run(
        sql`SELECT 1 FROM ${tables.table(name)} ${raw(where)} LIMIT 1`,
      );
      if (records.length === 0) continue;
      throw new AuditTrailError(
        `Reverting this migration would ${loss}. If you mean that, empty ${tables.prefix}${name} first.`,
      );
    }
    for (const name of ['entry', 'seal', 'counter', 'delivery', 'refusal'])
      await connection.run(sql`DROP TABLE ${tables.table(name)}`);
  },
};
