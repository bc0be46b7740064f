import { Logger } from '@nestjs/common';
import type { TableResolver } from '../../../database/table-resolver.js';
import { reasonOf } from '../../../errors/reason.js';
import type { Schema } from '../../../metadata/schema.js';
import type { EntryRecord } from '../../../store/entry-record.js';
import type { CapturedChange, JournalRecorder } from '../../changes.js';
import { CollectionTracker, hasCollections } from '../../collections.js';
import { groupKeyOf, type JournalRow } from '../journal.js';
import type { Layouts } from '../schema/layouts.js';
import { groupsOf } from './batches.js';
import { whileComposing } from './drain-scope.js';
import { Group } from './group.js';
import { JournaledRows } from './journaled-rows.js';
import { originOf } from './origin.js';
import { trackAcrossRepeats } from './repeated-changes.js';
import { withDistinctKeys } from './row-changes.js';
import type { RowDecoder } from './row-decoder.js';

export interface BatchParts {
  schema: Schema;
  layouts: Layouts;
  tables: TableResolver;
  decoder: RowDecoder;
  composer: ReturnType<JournalRecorder['newBatch']>;
}

/** A voter's write is journaled and voted on in turn. This limits the recursion. */
const MAX_ROUNDS = 25;

const logger = new Logger('AuditTrail');

/** Works out the entries of one batch of journal rows. */
export class BatchRecorder {
  readonly records: EntryRecord[] = [];
  /** The rows that gave no entries, by id, with the reason. */
  readonly failures = new Map<string, string>();

  constructor(private readonly parts: BatchParts) {}

  async add(rows: JournalRow[]): Promise<void> {
    for (const group of groupsOf(rows, groupKeyOf)) await this.addOrSplit(group);
  }

  /** Halves a group that fails, until the row at fault is alone. */
  private async addOrSplit(rows: JournalRow[]): Promise<void> {
    try {
      await this.addGroup(rows);
    } catch (error) {
      if (rows.length === 1) return void this.failures.set(String(rows[0]?.id), reasonOf(error));
      await this.addOrSplit(rows.slice(0, rows.length >> 1));
      await this.addOrSplit(rows.slice(rows.length >> 1));
    }
  }

  private async addGroup(rows: JournalRow[]): Promise<void> {
    const { schema, layouts, tables, decoder, composer } = this.parts;
    const { origin, round, failure } = originOf(rows);
    const group = new Group(decoder, origin.transactionId);
    for (const row of rows) {
      try {
        group.add(row);
      } catch (error) {
        // A parser's message would quote the row.
        this.failures.set(
          row.id,
          error instanceof SyntaxError ? 'It is not JSON.' : reasonOf(error),
        );
      }
    }

    const records = [group.entries];
    const asksExtensions = round < MAX_ROUNDS;
    for (const changes of withDistinctKeys(group.rowChanges())) {
      const related = new JournaledRows(group.lookups, changes, layouts, tables);
      const track = (net: CapturedChange[]) =>
        new CollectionTracker(schema, related, net).entityChanges();
      const entities = changes.some(({ table }) => hasCollections(table))
        ? await (group.isMerged ? track(changes) : trackAcrossRepeats(changes, track))
        : changes.filter(({ table }) => table.isCaptured);
      const complete = { ...origin, contexts: group.contexts, asksExtensions };
      records.push(
        await composer.compose(entities, complete, (work) => whileComposing(round, work)),
      );
    }
    for (const record of records.flat()) this.records.push(record);

    if (records.every((some) => some.length === 0)) return;
    if (failure) logger.error(`An entry is recorded without the part that failed: ${failure}`);
    if (asksExtensions) return;
    logger.error(
      'An entry is recorded without its voters and contributors, as one of them writes to an ' +
        'audited entity each time that it runs. Move that write into AuditContext.withoutAuditing().',
    );
  }
}
