import { assignsAny, type Dialect } from '../dialects/dialect.js';
import type { Link, Query, Result } from '../dialects/link.js';
import { keyNotUnique, UncapturableError } from '../entry/audit-trail.error.js';
import {
  parseDelete,
  parseInsert,
  parseUpdate,
  type Assignment,
  type DeleteStatement,
  type InsertStatement,
  type Selection,
  type UpdateStatement,
} from '../sql/statement.js';
import { toTokens, type Token } from '../sql/tokens.js';
import { differIn, type Row, type RowChange, type Table } from '../tables/table.js';
import { actingKeys, Cascades } from './cascades.js';

export type Verb = 'insert' | 'update' | 'delete';

export type Statement = {
  /** What the caller wrote, and so what a database error shows. */
  source?: Query;
} & (
  | ({ verb: 'insert' } & InsertStatement)
  | ({ verb: 'update' } & UpdateStatement)
  | ({ verb: 'delete' } & DeleteStatement)
);

export function parse(verb: Verb, tokens: Token[]): Statement {
  if (verb === 'insert') return { verb, ...parseInsert(tokens) };
  return verb === 'update' ? { verb, ...parseUpdate(tokens) } : { verb, ...parseDelete(tokens) };
}

export interface Captured {
  /** What the statement gives when it is not audited. */
  result: Result;
  /** The rows that it inserted or matched, changed or not. */
  rows: RowChange[];
  /** Those, and what foreign keys made of them. */
  steps: RowChange[][];
}

/** Runs a statement on one table, and finds every row that it changed there and elsewhere. */
export class StatementCapture {
  private readonly cascades: Cascades;

  constructor(
    private readonly dialect: Dialect,
    private readonly link: Link,
    private readonly table: Table,
  ) {
    this.cascades = new Cascades(dialect, link);
  }

  run(statement: Statement): Promise<Captured> {
    if (statement.verb === 'insert') return this.insert(statement);
    return statement.verb === 'update' ? this.update(statement) : this.delete(statement);
  }

  private async insert(statement: InsertStatement): Promise<Captured> {
    const { dialect, link, table } = this;
    if (this.keysResetBy(statement.assignments).length > 0) {
      const form = 'an upsert that overwrites a column referenced with ON UPDATE SET NULL';
      throw new UncapturableError(form, table.name);
    }
    const { result, changes } = await dialect.insert(link, table, statement);
    if (statement.assignments.length === 0) return { result, rows: changes, steps: [changes] };

    // An upsert can meet one row twice.
    const steps = changes.map((change) => [change]);
    steps.push(await this.cascades.followingKeys(table, changes));
    return { result, rows: changes, steps };
  }

  private async update(statement: UpdateStatement): Promise<Captured> {
    const { dialect, link, table, cascades } = this;
    if (statement.joins) throw new UncapturableError('UPDATE ... FROM', table.name);

    const resetKeys = this.keysResetBy(statement.assignments);
    const targets = resetKeys.length > 0 && (await dialect.lockTargets(link, table, statement));
    const reach = await cascades.reachOf(resetKeys, targets || []);
    const { result, changes } = await dialect.update(
      link,
      table,
      targets ? this.tiedTo(targets, statement) : statement,
    );
    // The statement has told of its own rows, which may be under other keys by now.
    for (const { before = [], after = [] } of targets ? changes : []) {
      if (differIn(table.key, before, after)) reach.take(table, before);
    }
    const steps = [
      changes,
      await cascades.followingKeys(table, changes),
      await cascades.changesIn(reach),
    ];
    return { result, rows: changes, steps: steps.filter((step) => step.length > 0) };
  }

  private async delete(statement: DeleteStatement): Promise<Captured> {
    const { dialect, link, table, cascades } = this;
    if (actingKeys(table, 'onDelete').length === 0) {
      const { result, changes } = await dialect.delete(link, table, statement);
      return { result, rows: changes, steps: [changes] };
    }

    const targets = await dialect.lockTargets(link, table, statement);
    const reach = await cascades.reachOfDelete(table, targets);
    const { result, changes } = await dialect.inParts(link, targets, (some) =>
      dialect.delete(link, table, this.tiedTo(some, statement)),
    );
    if (changes.length > targets.length) throw keyNotUnique(table.name);
    return { result, rows: changes, steps: [await cascades.changesAfterDelete(reach, changes)] };
  }

  /** The foreign keys that are set to null, or to a default, if these assignments take effect. */
  private keysResetBy(assignments: Assignment[]) {
    return actingKeys(this.table, 'onUpdate').filter(
      (key) => key.onUpdate === 'reset' && assignsAny(assignments, key.targetColumns),
    );
  }

  /** A row that began to match after the read would go with its dependants unread. */
  private tiedTo<S extends Selection>(rows: Row[], statement: S): S {
    return { ...statement, where: toTokens(this.dialect.amongRows(this.table, rows)) };
  }
}
