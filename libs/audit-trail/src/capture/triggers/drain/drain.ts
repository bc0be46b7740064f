import { Logger } from '@nestjs/common';
import type { SqlConnection } from '../../../database/sql-connection.js';
import type { TableResolver } from '../../../database/table-resolver.js';
import type { Schema } from '../../../metadata/schema.js';
import type { Table } from '../../../metadata/table.js';
import type { InTransaction } from '../../../transactions/session.js';
import type { Transact } from '../../../transactions/sessions.js';
import type { JournalRecorder } from '../../changes.js';
import type { Journal, JournalRow, Selection } from '../journal.js';
import type { TriggerSchema } from '../schema/trigger-schema.js';
import { BatchRecorder } from './batch-recorder.js';
import { nextBatch } from './batches.js';
import { RowDecoder } from './row-decoder.js';

/** A table that has lost rows to a TRUNCATE, which its trigger could not read. */
export interface IncompleteTable {
  table: Table;
  entityTable?: string;
}

interface DrainParts {
  journal: Journal;
  triggers: TriggerSchema;
  schema: Schema;
  tables: TableResolver;
  recorder: JournalRecorder;
}

/** Turns journal rows into entries. It deletes the one and inserts the other in one transaction. */
export class Drain {
  private readonly decoder: RowDecoder;
  /** Written by the triggers of a later deploy, whose instances record more of them than this one. */
  private laterLayouts: string[] = [];

  constructor(private readonly parts: DrainParts) {
    this.decoder = new RowDecoder(parts.triggers, parts.tables);
  }

  /** That deploy may have been rolled back. */
  forgetLaterLayouts(): void {
    this.laterLayouts = [];
  }

  lastWaiting(connection: SqlConnection, isOwn = false): Promise<bigint | undefined> {
    return this.parts.journal.lastId(connection, this.selection(isOwn));
  }

  /** Records the visible rows up to an id, each batch in a transaction of `transact`'s. */
  async upTo(last: bigint, transact: Transact, { isOwn = false } = {}): Promise<void> {
    for (let isDone = false; !isDone;)
      isDone = await transact((current) => this.batch(current, last, isOwn));
  }

  /** The tables that wait to be reconciled, each with the id of its mark. */
  async incomplete(connection: SqlConnection): Promise<(IncompleteTable & { id: string })[]> {
    const { decoder } = this;
    return (await this.parts.journal.incomplete(connection))
      .filter(({ layout }) => !decoder.isForeign(layout ?? ''))
      .map((row) => ({
        id: row.id,
        table: decoder.tableOf(row),
        entityTable: decoder.entityTableOf(row),
      }));
  }

  private async batch(current: InTransaction, last: bigint, isOwn: boolean): Promise<boolean> {
    const { journal, triggers, schema, tables, recorder } = this.parts;
    const { connection, transaction } = current;
    const { layouts } = triggers;
    // No other drain can see a transaction's own rows.
    if (!isOwn) await journal.lock(connection);
    const junctions = [...layouts.values()].filter(({ collections }) => collections.length > 0);
    const { rows, oldest, isLast } = await nextBatch(
      journal,
      connection,
      this.selection(isOwn),
      junctions.map(({ text }) => text),
    );
    if (oldest === undefined || oldest > last) return true;
    if (await this.findsLaterLayout(connection, rows)) return false;

    const { decoder } = this;
    const composer = recorder.newBatch();
    const batch = new BatchRecorder({ schema, layouts, tables, decoder, composer });
    await batch.add(rows);
    await recorder.write(batch.records, connection, transaction);
    await journal.delete(
      connection,
      rows.map(({ id }) => id).filter((id) => !batch.failures.has(id)),
    );
    await this.setAside(connection, batch.failures);
    return isLast;
  }

  private async findsLaterLayout(connection: SqlConnection, rows: JournalRow[]): Promise<boolean> {
    const known = this.laterLayouts.length;
    for (const layout of new Set(rows.map((row) => row.layout))) {
      if (layout === null || !this.decoder.isForeign(layout)) continue;
      if (await this.parts.journal.isInstalled(connection, layout)) this.laterLayouts.push(layout);
    }
    return this.laterLayouts.length > known;
  }

  private async setAside(connection: SqlConnection, failures: Map<string, string>): Promise<void> {
    for (const reason of new Set(failures.values())) {
      const ids = [...failures.keys()].filter((id) => failures.get(id) === reason);
      await this.parts.journal.setAside(connection, ids, reason.replaceAll('\0', ''));
      new Logger('AuditTrail').error(
        `${ids.length} of the rows in ${this.parts.triggers.names.journal}, from id ${ids[0]}, ` +
          `cannot be recorded. They stay there, and are tried again at the next boot. ${reason}`,
      );
    }
  }

  private selection(isOwn: boolean): Selection {
    return { exceptLayouts: this.laterLayouts, isOwn };
  }
}
