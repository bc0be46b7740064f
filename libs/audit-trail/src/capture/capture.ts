import type { DataSource, QueryRunner } from 'typeorm';
import type { Dialect } from '../dialects/dialect.js';
import { attributeTo, type Link, type Query, type Result } from '../dialects/link.js';
import { sql } from '../sql/sql.js';
import { tokenize } from '../sql/tokens.js';
import type { Schema } from '../tables/schema.js';
import type { RelationMetadata, RowChange, Table } from '../tables/table.js';
import { actingKeys } from './cascades.js';
import type { Batch, Observer } from './changes.js';
import { coalesce } from './coalesce.js';
import { CollectionTracker } from './collections.js';
import { Session } from './session.js';
import { StatementCapture, type Verb } from './statements.js';
import type { Transaction } from './transaction.js';

/** Finds out what the writes to one data source change, and tells the observer of the moment. */
export class Capture {
  private readonly sessions = new WeakMap<QueryRunner, Session>();

  constructor(
    readonly dataSource: DataSource,
    readonly schema: Schema,
    private readonly dialect: Dialect,
    /** Gives nothing where nobody wants to know. */
    readonly observer: () => Observer | undefined,
  ) {}

  findSession(runner: QueryRunner): Session | undefined {
    return this.sessions.get(runner);
  }

  sessionOf(runner: QueryRunner): Session {
    let session = this.sessions.get(runner);
    if (!session) {
      session = new Session(runner, this.dialect, (...what) => this.deliver(...what));
      this.sessions.set(runner, session);
    }
    return session;
  }

  /** Whether a statement on this table can change anything that is watched. */
  concerns(table: Table, verb: Verb, runner: QueryRunner | undefined): boolean {
    if (table.watched) return true;
    const event = verb === 'delete' ? 'onDelete' : 'onUpdate';
    if (verb !== 'insert' && actingKeys(table, event).length > 0) return true;
    const claims = (runner && this.findSession(runner)?.claims) ?? [];
    return claims.some(
      ({ relation }) => this.schema.findTable(relation.inverseEntityMetadata) === table,
    );
  }

  /** Whether a to-many relation's members are followed, from either side. */
  watches(relation: RelationMetadata): boolean {
    const holder = relation.junctionEntityMetadata ?? relation.inverseEntityMetadata;
    const owner = this.schema.findTable(relation.entityMetadata);
    return (this.schema.findTable(holder)?.collections ?? []).some(
      (collection) =>
        relation.isManyToMany ||
        (collection.target === owner && collection.relation.propertyPath === relation.propertyPath),
    );
  }

  /** Runs a statement in place of TypeORM, with the same result. */
  async execute(runner: QueryRunner, table: Table, verb: Verb, query: Query): Promise<Result> {
    const observer = this.observer();
    if (!observer) return (await runner.query(query.text, query.values, true)) as Result;

    const session = this.sessionOf(runner);
    const tokens = tokenize(query.text, query.values, this.dialect.syntax);
    return session.atomically(async (link, transaction) => {
      const statement = new StatementCapture(this.dialect, link, table);
      const { result, steps } = await statement.run(verb, tokens).catch((error: unknown) => {
        throw attributeTo(query, error);
      });
      transaction.add({ observer, claims: session.claims, steps });
      return result;
    });
  }

  /** Empties a table in place of TypeORM, whose own way to do it is `truncate`. */
  clear(runner: QueryRunner, table: Table, cascade: boolean, truncate: () => Promise<void>) {
    const observer = this.observer();
    if (!observer) return truncate();

    const session = this.sessionOf(runner);
    const [text, values] = sql`DELETE FROM ${table.sql}`.render('positional');
    const record = (work: (link: Link) => Promise<RowChange[]>) =>
      session.atomically(async (link, transaction) => {
        transaction.add({ observer, claims: [], steps: [await work(link)] });
      });
    return session.asCall(() =>
      this.dialect.clear(this.dialect.linkTo(runner), {
        table,
        cascade,
        inCallersTransaction: session.inTransaction,
        truncate,
        deleteAll: async () => void (await this.execute(runner, table, 'delete', { text, values })),
        record,
      }),
    );
  }

  private async deliver(batches: Batch[], link: Link, transaction: Transaction): Promise<void> {
    for (const { observer, batches: run } of runsOf(batches)) {
      const rows = coalesce(run.flatMap(({ steps }) => steps));
      const claims = [...new Set(run.map((batch) => batch.claims))].flat();
      const tracker = new CollectionTracker(this.schema, this.dialect, link, rows, claims);
      const changes = await tracker.entityChanges();
      if (changes.length > 0) await observer.record(changes, link, transaction);
    }
  }
}

/** Groups neighbouring batches of one scope. */
function runsOf(batches: Batch[]) {
  const runs: { observer: Observer; batches: Batch[] }[] = [];
  for (const batch of batches) {
    const last = runs.at(-1);
    if (last && last.observer.scope === batch.observer.scope) last.batches.push(batch);
    else runs.push({ observer: batch.observer, batches: [batch] });
  }
  return runs;
}
