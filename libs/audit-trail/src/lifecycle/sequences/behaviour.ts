import type { ObjectLiteral } from 'typeorm';
import { AuditTrailError } from '../../errors/audit-trail.error.js';
import { mustBe, mustBeText, show, passes, mustBeFunction } from '../../validation/checks.js';
import type { Counters } from '../../store/counters.js';
import { hydrate } from '../../metadata/properties.js';
import type { Schema } from '../../metadata/schema.js';
import type { RowChange } from '../../metadata/table.js';
import {
  declaredFor,
  withChanges,
  type Behaviour,
  type MaintainedColumn,
  type InsertRows,
} from '../behaviour.js';
import type { LifecycleConventions } from '../conventions.js';
import type { BehaviourDeclaration } from '../declaration.js';
import type { SequenceOptions } from '../decorators.js';
import { isPlaceholder } from '../insert-builder.js';
import { holdsDate } from '../stamps/plan.js';
import type { RowEdit, LifecycleContext } from '../lifecycle-context.js';

/** A `@Sequence()`, with its column resolved. */
export type SequencePlan = MaintainedColumn & SequenceOptions;

const nameCheck = mustBeText(180);

export function planSequence(
  declaration: BehaviourDeclaration<SequenceOptions>,
  schema: Schema,
  conventions: LifecycleConventions,
): SequencePlan {
  const name = mustBe(
    'a text of up to 180 characters, or a function',
    (value) => passes(nameCheck, value) || typeof value === 'function',
  );
  declaration.check({ name, format: mustBeFunction }, 'name');
  const property = declaration.decoratedColumn();
  const { isArray, isGenerated, relationMetadata } = property.metadata;
  const fits = ['text', 'integer', 'bigint'].includes(property.column.kind) && !holdsDate(property);
  if (!fits || isArray || isGenerated || relationMetadata) {
    declaration.fail('the column cannot hold its numbers. Make it a plain text or integer column.');
  }
  const { entity, options } = declaration;
  const needsEntity = typeof options.name === 'function' || options.format !== undefined;
  if (needsEntity) schema.includeColumns(entity, conventions.visibleColumnsOf(entity));
  return { ...options, ...property, declaration };
}

/** The name of a sequence's row in the counter table. */
export function counterNameOf(name: unknown, owner: string): string {
  const expected =
    nameCheck(name) ?? ((name as string).includes('\0') ? 'free of NUL characters' : undefined);
  if (expected)
    throw new AuditTrailError(`${owner}: the name must be ${expected}, but is ${show(name)}.`);
  return `sequence:${name as string}`;
}

/** Gives new rows their numbers. */
export class SequenceBehaviour implements Behaviour {
  constructor(
    readonly maintained: SequencePlan[],
    private readonly counters: Counters,
  ) {}

  async beforeInsert(context: LifecycleContext, insert: InsertRows): Promise<void> {
    const { kind, mayConflict, metadata } = insert.write;
    for (const plan of declaredFor(this.maintained, metadata)) {
      const rows = insert.rows.filter((row) => isEmpty(insert.providedValue(row, plan.metadata)));
      // A row that turns out to exist already must not use up a number.
      if (kind === 'insertFromSelect' || (mayConflict && !plan.metadata.isPrimary)) {
        rows.forEach((row) => insert.setPlaceholder(row, plan));
      } else {
        const values = await this.allocate(context, plan, rows);
        rows.forEach((row, at) => insert.set(row, plan, values[at]));
      }
    }
  }

  async afterChanges(context: LifecycleContext, changes: RowChange[]): Promise<void> {
    for (const [plan, tableChanges] of withChanges(this.maintained, changes)) {
      const { column, declaration } = plan;
      const { table, entity } = declaration;
      const edits: RowEdit[] = [];
      const unnumbered = tableChanges.flatMap(({ before, after }) => {
        if (!after || !declaration.appliesTo(after) || !isPlaceholder(context, column, after))
          return [];
        if (!before) return [after];
        // An upsert has overwritten the row's number with a placeholder, so restore the number.
        if (!isPlaceholder(context, column, before))
          edits.push({ row: after, values: context.previousValues([column], before) });
        return [];
      });

      const values = await this.allocate(
        context,
        plan,
        unnumbered.map((row) => hydrate(entity, table, row)),
      );
      const numbered = unnumbered.map((row, at) => ({
        row,
        values: new Map([[column, context.bind(plan, values[at])]]),
      }));
      await context.updateRows(table, [...edits, ...numbered]);
    }
  }

  private async allocate(
    context: LifecycleContext,
    plan: SequencePlan,
    entities: ObjectLiteral[],
  ): Promise<unknown[]> {
    const { name, format = (value) => value, column, declaration } = plan;
    const rows = entities.map((entity) => {
      const row = { entity, now: context.now };
      return {
        row,
        counter: counterNameOf(typeof name === 'function' ? name(row) : name, declaration.label),
      };
    });
    const amounts = new Map<string, number>();
    rows.forEach(({ counter }) => amounts.set(counter, (amounts.get(counter) ?? 0) + 1));

    const { connection, transaction } = context.unit;
    const last = new Map<string, number>();
    // Lock the counters in a fixed order, to avoid deadlocks.
    for (const [counter, amount] of [...amounts].sort(([one], [other]) => (one < other ? -1 : 1))) {
      last.set(
        counter,
        (await this.counters.add(connection, counter, amount, transaction)) - amount,
      );
    }
    return rows.map(({ counter, row }) => {
      const number = (last.get(counter) ?? 0) + 1;
      last.set(counter, number);
      const value = format(number, row);
      if (isEmpty(value)) declaration.fail(`"format" gave ${show(value)} for ${number}.`);
      return column.kind === 'integer' ? value : String(value);
    });
  }
}

function isEmpty(value: unknown): boolean {
  return value === undefined || value === null || value === '';
}
