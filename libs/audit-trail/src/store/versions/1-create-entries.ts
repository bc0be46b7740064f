import { AuditTrailError } from '../../entry/audit-trail.error.js';
import { raw, sql } from '../../sql/sql.js';
import type { Version } from './version.js';

const INDEXES = {
  entry_by_entity: 'entity_type, entity_id, seq',
  entry_by_actor: 'actor_id, seq',
  entry_by_transaction: 'transaction_id',
  entry_by_time: 'occurred_at',
};

export const createEntries: Version = {
  number: 1,
  name: 'CreateEntries',
  timestamp: Date.UTC(2026, 11, 21),

  async up(link, tables, { types, tableOptions }) {
    const entry = tables.table('entry');
    const columns = `
      seq ${types.sequence},
      id ${types.uuid} NOT NULL UNIQUE,
      format smallint NOT NULL,
      occurred_at ${types.instant} NOT NULL,
      transaction_id ${types.uuid} NOT NULL,
      action varchar(32) NOT NULL,
      entity_type varchar(191),
      entity_id varchar(512),
      changes ${types.json} NOT NULL,
      changed_fields ${types.text} NOT NULL,
      inexact_fields ${types.json},
      actor_id varchar(255),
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
      context ${types.json} NOT NULL`;
    await link.run(sql`CREATE TABLE IF NOT EXISTS ${entry} (${raw(columns)}) ${raw(tableOptions)}`);
    for (const [name, indexed] of Object.entries(INDEXES)) {
      await link.run(
        sql`CREATE INDEX IF NOT EXISTS ${tables.index(name)} ON ${entry} (${raw(indexed)})`,
      );
    }
  },

  async down(link, tables) {
    const entry = tables.table('entry');
    const { records } = await link.run(sql`SELECT seq FROM ${entry} LIMIT 1`);
    if (records.length > 0) {
      throw new AuditTrailError(
        `Reverting this migration would destroy the audit log. If you mean that, empty ${tables.pathOf('entry')} first.`,
      );
    }
    await link.run(sql`DROP TABLE ${entry}`);
  },
};
