import type { ObjectLiteral } from 'typeorm';
import type { PendingWrite, SavedRow } from '../../capture/statements/write-interceptor.js';
import { assignsAny, type Assignment } from '../../sql/statement.js';
import type { Counters } from '../../store/counters.js';
import { propertyValueOf } from '../../metadata/properties.js';
import { differIn, type Row, type RowChange } from '../../metadata/table.js';
import {
  declaredFor,
  withChanges,
  type Amendment,
  type Behaviour,
  type NewRows,
} from '../behaviour.js';
import type { Property } from '../declaration.js';
import { isPostponed } from '../new-rows.js';
import type { Slugger } from '../slugger.js';
import type { LifecycleContext } from '../lifecycle-context.js';
import { fold, FreeSlugs, scopeKeyOf, type SlugRequest } from './free-slugs.js';
import { retryOnDuplicate } from './hidden-slugs.js';
import { numbered, type SlugPlan } from './plan.js';

/** Slugging costs time by the character, and the slug is cut in any case. */
const MAX_SOURCE_LENGTH = 2000;

export class SlugBehaviour implements Behaviour {
  /** The slugs of an insert that may be those of rows which the role cannot see. */
  private readonly unsure = new WeakMap<NewRows, Map<SlugPlan, Map<ObjectLiteral, SlugRequest>>>();

  constructor(
    readonly maintained: SlugPlan[],
    private readonly slugger: Slugger,
    private readonly counters: Counters,
  ) {}

  /** Keeps the slugs that the rows of a `save()` bring along from being given to its other rows. */
  beforeSave(context: LifecycleContext, rows: SavedRow[]): void {
    for (const row of rows) {
      for (const plan of declaredFor(this.maintained, row.metadata)) {
        const slug = row.valueFor(plan.metadata);
        if (typeof slug !== 'string' || !row.entity) continue;
        const { entity } = row;
        const scope = plan.scope.map(
          ({ metadata }): unknown => row.valueFor(metadata) ?? metadata.getEntityValue(entity),
        );
        this.reservedIn(context, plan)(scope).add(fold(slug));
      }
    }
  }

  async fill(context: LifecycleContext, insert: NewRows): Promise<void> {
    for (const plan of declaredFor(this.maintained, insert.write.metadata)) {
      const wishes = new Map<ObjectLiteral, SlugRequest>();
      const given: SlugRequest[] = [];
      for (const row of insert.rows) {
        const read = ({ metadata }: Property) => insert.given(row, metadata);
        const slug = read(plan);
        const isKnown = [...plan.from, ...plan.scope].every((property) =>
          isCertain(property, read(property)),
        );
        if (!asksForSlug(slug)) {
          if (typeof slug === 'string')
            given.push({ base: slug, scope: plan.scope.map(read), slug });
        } else if (isKnown && insert.write.kind === 'insert') {
          wishes.set(row, this.wishOf(plan, read));
        } else {
          insert.postpone(row, plan);
        }
      }
      await this.grant(context, plan, [...wishes.values()], given);
      wishes.forEach(({ slug }, row) => insert.set(row, plan, slug));
      if (wishes.size > 0 && (await mayBeHidden(context, plan))) {
        this.unsure.set(insert, new Map(this.unsure.get(insert)).set(plan, wishes));
      }
    }
  }

  /** Runs an insert that has been filled. `run` builds it from the rows as they are then. */
  insert<T>(context: LifecycleContext, insert: NewRows, run: () => Promise<T>): Promise<T> {
    const unsure = this.unsure.get(insert);
    if (!unsure) return run();
    return retryOnDuplicate(context, [...unsure.keys()], run, async (plan, firstNumber) => {
      const wishes = unsure.get(plan) ?? new Map<ObjectLiteral, SlugRequest>();
      await this.grant(context, plan, [...wishes.values()], [], firstNumber);
      wishes.forEach(({ slug }, row) => insert.set(row, plan, slug));
    });
  }

  /** An update that asks for new slugs leaves the old ones, as they must stay valid meanwhile. */
  amend(context: LifecycleContext, write: PendingWrite, assignments: Assignment[]): Amendment {
    const asked = this.maintained.filter(({ declaration, metadata }) => {
      const value: unknown =
        write.kind === 'update' ? metadata.getEntityValue(write.values[0] ?? {}) : undefined;
      return declaration.table === write.table && value !== undefined && asksForSlug(value);
    });
    return {
      assignments: assignments.map((assignment) =>
        asked.some(({ column }) => assignsAny([assignment], [column]))
          ? { ...assignment, value: assignment.target }
          : assignment,
      ),
      review: async (rows) => {
        for (const plan of asked)
          await this.renew(
            context,
            plan,
            rows.map(({ after }) => after),
          );
      },
    };
  }

  async follow(context: LifecycleContext, changes: RowChange[]): Promise<void> {
    for (const [plan, own] of withChanges(this.maintained, changes)) {
      const rows = own.flatMap(({ before, after }) =>
        after && this.isOutdated(context, plan, before, after) ? [after] : [],
      );
      await this.renew(context, plan, rows);
    }
  }

  private isOutdated(
    context: LifecycleContext,
    plan: SlugPlan,
    before: Row | undefined,
    after: Row,
  ): boolean {
    const { column, updatable } = plan;
    if (isPostponed(context, column, after) || asksForSlug(after[column.index])) return true;
    if (!before || !updatable || differIn([column], before, after)) return false;
    const [old, current] = [before, after].map((row) => this.wishOf(plan, readerOf(row)).base);
    return old !== current;
  }

  private async renew(context: LifecycleContext, plan: SlugPlan, rows: Row[]): Promise<void> {
    const { declaration, column } = plan;
    const wishes = rows
      .filter((row) => declaration.appliesTo(row) && context.settle(declaration.table, row, column))
      .map((row) => ({ row, ...this.wishOf(plan, readerOf(row)), own: row[column.index] }));
    await this.grant(context, plan, wishes, []);
    const write = (some: typeof wishes) =>
      context.edit(
        declaration.table,
        some.map(({ row, slug }) => ({
          row,
          values: new Map([[column, context.bind(plan, slug)]]),
        })),
      );
    if (wishes.length === 0 || !(await mayBeHidden(context, plan))) return write(wishes);
    for (const wish of wishes) {
      const chooseAgain = (_: SlugPlan, firstNumber: number) =>
        this.grant(context, plan, [wish], [], firstNumber);
      await retryOnDuplicate(context, [plan], () => write([wish]), chooseAgain);
    }
  }

  private async grant(
    context: LifecycleContext,
    plan: SlugPlan,
    wishes: SlugRequest[],
    given: SlugRequest[],
    firstNumber = 1,
  ): Promise<void> {
    if (!plan.unique) return wishes.forEach((wish) => (wish.slug = wish.base));

    const reserved = this.reservedIn(context, plan);
    given.forEach(({ scope, base }) => reserved(scope).add(fold(base)));
    const byScope = new Map<string, SlugRequest[]>();
    for (const wish of wishes) {
      const key = scopeKeyOf(wish.scope);
      if (!byScope.get(key)?.push(wish)) byScope.set(key, [wish]);
    }

    const { dialect, connection } = context.unit;
    if (wishes.length > 0) await dialect.rows.prepareToWrite(connection, plan.declaration.table);
    for (const some of byScope.values()) {
      const scope = some[0]?.scope ?? [];
      await new FreeSlugs(context, this.counters, plan, scope, reserved(scope)).grant(
        some,
        firstNumber,
      );
    }
  }

  private reservedIn(context: LifecycleContext, plan: SlugPlan): (scope: unknown[]) => Set<string> {
    const byScope = context.memo(plan, () => new Map<string, Set<string>>());
    return (scope) => {
      const key = scopeKeyOf(scope);
      const slugs = byScope.get(key) ?? new Set<string>();
      byScope.set(key, slugs);
      return slugs;
    };
  }

  private wishOf(plan: SlugPlan, read: (property: Property) => unknown): SlugRequest {
    const text = plan.from.map((property) => toText(read(property))).join(' ');
    // Some text has no letters to transliterate, such as an emoji.
    const slug =
      this.slugger.slug(text.slice(0, MAX_SOURCE_LENGTH)) ||
      this.slugger.slug(plan.declaration.entity.name);
    const base =
      numbered(
        plan,
        slug.replaceAll('-', () => plan.separator),
        1,
      ) ?? slug;
    return { base, scope: plan.scope.map(read) };
  }
}

async function mayBeHidden(
  { unit }: LifecycleContext,
  { unique, declaration }: SlugPlan,
): Promise<boolean> {
  return unique && unit.dialect.access.hidesRows(unit.connection, declaration.table);
}

function asksForSlug(value: unknown): boolean {
  return value === undefined || value === null || value === '' || value === '-';
}

/** An expression, a default or a generated value is known only once the row is stored. */
function isCertain({ metadata }: Property, value: unknown): boolean {
  if (value !== undefined) return typeof value !== 'function';
  return (
    metadata.default === undefined &&
    !metadata.isGenerated &&
    !metadata.asExpression &&
    !metadata.isCreateDate
  );
}

function readerOf(row: Row): (property: Property) => unknown {
  return ({ metadata, column }) => propertyValueOf(metadata, column, row);
}

function toText(value: unknown): string {
  if (value instanceof Date)
    return Number.isNaN(value.getTime()) ? '' : value.toISOString().slice(0, 10);
  if (Array.isArray(value)) return value.map(toText).join(' ');
  return value === null || value === undefined ? '' : (value as { toString(): string }).toString();
}
