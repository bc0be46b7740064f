import type { ObjectLiteral } from 'typeorm';
import { AuditTrailError } from '../../errors/audit-trail.error.js';
import { mustBe, mustBeText, show } from '../../validation/checks.js';
import type { Counters } from '../../store/counters.js';
import { hydrate } from '../../metadata/properties.js';
import type { Schema } from '../../metadata/schema.js';
import type { RowChange } from '../../metadata/table.js';
import {
  declaredFor,
  withChanges,
  type Behaviour,
  type Maintained,
  type NewRows,
} from '../behaviour.js';
import type { Conventions } from '../conventions.js';
import { aFunction, type BehaviourDeclaration } from '../declaration.js';
import type { SequenceOptions } from '../decorators.js';
import { isPostponed } from '../new-rows.js';
import { holdsDate } from '../stamps/plan.js';
import type { Edit, LifecycleContext } from '../lifecycle-context.js';

/** A `@Sequence()`, with its column resolved. */
export type SequencePlan = Maintained & SequenceOptions;

const nameCheck = mustBeText(180);

export function planSequence(
  declaration: BehaviourDeclaration<SequenceOptions>,
  schema: Schema,
  conventions: Conventions,
): SequencePlan {
  const name = mustBe(
    'a text of up to 180 characters, or a function',
    (value) => !nameCheck(value) || !aFunction(value),
  );
  declaration.check({ name, format: aFunction }, 'name');
  const property = declaration.ownColumn();
  const { isArray, isGenerated, relationMetadata } = property.metadata;
  const fits = ['text', 'integer', 'bigint'].includes(property.column.kind) && !holdsDate(property);
  if (!fits || isArray || isGenerated || relationMetadata) {
    declaration.fail('the column cannot hold its numbers. Make it a plain text or integer column.');
  }
  const { entity, options } = declaration;
  const seesEntity = typeof options.name === 'function' || options.format !== undefined;
  if (seesEntity) schema.includeColumns(entity, conventions.visibleColumnsOf(entity));
  return { ...options, ...property, declaration };
}

/** The row in the counter table that a sequence of this name counts in. */
export function counterOf(name: unknown, owner: string): string {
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

  async fill(context: LifecycleContext, insert: NewRows): Promise<void> {
    const { kind, mayConflict, metadata } = insert.write;
    for (const plan of declaredFor(this.maintained, metadata)) {
      const rows = insert.rows.filter((row) => isEmpty(insert.given(row, plan.metadata)));
      // A row that turns out to exist already must not use up a number.
      if (kind === 'insertFromSelect' || (mayConflict && !plan.metadata.isPrimary)) {
        rows.forEach((row) => insert.postpone(row, plan));
      } else {
        const values = await this.draw(context, plan, rows);
        rows.forEach((row, at) => insert.set(row, plan, values[at]));
      }
    }
  }

  async follow(context: LifecycleContext, changes: RowChange[]): Promise<void> {
    for (const [plan, own] of withChanges(this.maintained, changes)) {
      const { column, declaration } = plan;
      const { table, entity } = declaration;
      const edits: Edit[] = [];
      const unnumbered = own.flatMap(({ before, after }) => {
        if (!after || !declaration.appliesTo(after) || !isPostponed(context, column, after))
          return [];
        if (!before) return [after];
        // A number that was given out stays, though an upsert has none to bring.
        if (!isPostponed(context, column, before))
          edits.push({ row: after, values: context.restoring([column], before) });
        return [];
      });

      const values = await this.draw(
        context,
        plan,
        unnumbered.map((row) => hydrate(entity, table, row)),
      );
      const numbered = unnumbered.map((row, at) => ({
        row,
        values: new Map([[column, context.bind(plan, values[at])]]),
      }));
      await context.edit(table, [...edits, ...numbered]);
    }
  }

  private async draw(
    context: LifecycleContext,
    plan: SequencePlan,
    entities: ObjectLiteral[],
  ): Promise<unknown[]> {
    const { name, format = (value) => value, column, declaration } = plan;
    const rows = entities.map((entity) => {
      const row = { entity, now: context.now };
      return {
        row,
        counter: counterOf(typeof name === 'function' ? name(row) : name, declaration.place),
      };
    });
    const amounts = new Map<string, number>();
    rows.forEach(({ counter }) => amounts.set(counter, (amounts.get(counter) ?? 0) + 1));

    const last = new Map<string, number>();
    // In one order, so that writers who need the same counters cannot deadlock over them.
    for (const [counter, amount] of [...amounts].sort(([one], [other]) => (one < other ? -1 : 1))) {
      last.set(
        counter,
        (await this.counters.add(context.unit.connection, counter, amount)) - amount,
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
