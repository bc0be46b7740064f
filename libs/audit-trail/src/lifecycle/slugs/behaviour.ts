import type { ObjectLiteral } from 'typeorm';
import type { PendingWrite, SavedRow } from '../../capture/statements/write-interceptor.js';
import { assignsAny, type Assignment } from '../../sql/statement.js';
import type { Counters } from '../../store/counters.js';
import { propertyValueOf } from '../../metadata/properties.js';
import { differIn, type Row, type RowChange } from '../../metadata/table.js';
import {
  declaredFor,
  withChanges,
  type UpdateAmendment,
  type Behaviour,
  type InsertRows,
} from '../behaviour.js';
import type { ColumnProperty } from '../declaration.js';
import { isPlaceholder } from '../insert-builder.js';
import type { Slugger } from '../slugger.js';
import type { LifecycleContext } from '../lifecycle-context.js';
import { collationKey, SlugAllocator, scopeKeyOf, type SlugRequest } from './slug-allocator.js';
import { retryOnDuplicate } from './hidden-slugs.js';
import { numberedSlug, type SlugPlan } from './plan.js';

/** Limits the time spent on a long text. The slug is truncated in any case. */
const MAX_SOURCE_LENGTH = 2000;

export class SlugBehaviour implements Behaviour {
  /** An insert's slugs that may collide with rows hidden by row-level security. */
  private readonly retryableSlugs = new WeakMap<
    InsertRows,
    Map<SlugPlan, Map<ObjectLiteral, SlugRequest>>
  >();

  constructor(
    readonly maintained: SlugPlan[],
    private readonly slugger: Slugger,
    private readonly counters: Counters,
  ) {}

  /** Reserves the slugs that a `save()` provides, so that its other rows do not get them. */
  beforeSave(context: LifecycleContext, rows: SavedRow[]): void {
    for (const row of rows) {
      for (const plan of declaredFor(this.maintained, row.metadata)) {
        const slug = row.valueFor(plan.metadata);
        if (typeof slug !== 'string' || !row.entity) continue;
        const { entity } = row;
        const scope = plan.scope.map(
          ({ metadata }): unknown => row.valueFor(metadata) ?? metadata.getEntityValue(entity),
        );
        this.reservedIn(context, plan)(scope).add(collationKey(slug));
      }
    }
  }

  async beforeInsert(context: LifecycleContext, insert: InsertRows): Promise<void> {
    for (const plan of declaredFor(this.maintained, insert.write.metadata)) {
      const requests = new Map<ObjectLiteral, SlugRequest>();
      const provided: SlugRequest[] = [];
      for (const row of insert.rows) {
        const read = ({ metadata }: ColumnProperty) => insert.providedValue(row, metadata);
        const slug = read(plan);
        const isKnown = [...plan.from, ...plan.scope].every((property) =>
          isKnownBeforeInsert(property, read(property)),
        );
        if (!asksForSlug(slug)) {
          if (typeof slug === 'string')
            provided.push({ base: slug, scope: plan.scope.map(read), slug });
        } else if (isKnown && insert.write.kind === 'insert') {
          requests.set(row, this.requestOf(plan, read));
        } else {
          insert.setPlaceholder(row, plan);
        }
      }
      await this.assignSlugs(context, plan, [...requests.values()], provided);
      requests.forEach(({ slug }, row) => insert.set(row, plan, slug));
      if (requests.size > 0 && (await mayBeHidden(context, plan))) {
        this.retryableSlugs.set(
          insert,
          new Map(this.retryableSlugs.get(insert)).set(plan, requests),
        );
      }
    }
  }

  /** Runs an insert, with retries if its slugs may collide. `run` rebuilds it from the rows. */
  insert<T>(context: LifecycleContext, insert: InsertRows, run: () => Promise<T>): Promise<T> {
    const retryableSlugs = this.retryableSlugs.get(insert);
    if (!retryableSlugs) return run();
    return retryOnDuplicate(context, [...retryableSlugs.keys()], run, async (plan, firstNumber) => {
      const requests = retryableSlugs.get(plan) ?? new Map<ObjectLiteral, SlugRequest>();
      await this.assignSlugs(context, plan, [...requests.values()], [], firstNumber);
      requests.forEach(({ slug }, row) => insert.set(row, plan, slug));
    });
  }

  /**
   * An update that clears a slug keeps the old one until the new one is generated, so that
   * constraints hold meanwhile.
   */
  beforeUpdate(
    context: LifecycleContext,
    write: PendingWrite,
    assignments: Assignment[],
  ): UpdateAmendment {
    const toRegenerate = this.maintained.filter(({ declaration, metadata }) => {
      const value: unknown =
        write.kind === 'update' ? metadata.getEntityValue(write.values[0] ?? {}) : undefined;
      return declaration.table === write.table && value !== undefined && asksForSlug(value);
    });
    return {
      assignments: assignments.map((assignment) =>
        toRegenerate.some(({ column }) => assignsAny([assignment], [column]))
          ? { ...assignment, value: assignment.target }
          : assignment,
      ),
      afterUpdate: async (rows) => {
        for (const plan of toRegenerate)
          await this.regenerate(
            context,
            plan,
            rows.map(({ after }) => after),
          );
      },
    };
  }

  async afterChanges(context: LifecycleContext, changes: RowChange[]): Promise<void> {
    for (const [plan, own] of withChanges(this.maintained, changes)) {
      const rows = own.flatMap(({ before, after }) =>
        after && this.isOutdated(context, plan, before, after) ? [after] : [],
      );
      await this.regenerate(context, plan, rows);
    }
  }

  private isOutdated(
    context: LifecycleContext,
    plan: SlugPlan,
    before: Row | undefined,
    after: Row,
  ): boolean {
    const { column, updatable } = plan;
    if (isPlaceholder(context, column, after) || asksForSlug(after[column.index])) return true;
    if (!before || !updatable || differIn([column], before, after)) return false;
    const [old, current] = [before, after].map((row) => this.requestOf(plan, readerOf(row)).base);
    return old !== current;
  }

  private async regenerate(context: LifecycleContext, plan: SlugPlan, rows: Row[]): Promise<void> {
    const { declaration, column } = plan;
    const requests = rows
      .filter(
        (row) => declaration.appliesTo(row) && context.markFinal(declaration.table, row, column),
      )
      .map((row) => ({
        row,
        ...this.requestOf(plan, readerOf(row)),
        currentSlug: row[column.index],
      }));
    await this.assignSlugs(context, plan, requests, []);
    const write = (some: typeof requests) =>
      context.updateRows(
        declaration.table,
        some.map(({ row, slug }) => ({
          row,
          values: new Map([[column, context.bind(plan, slug)]]),
        })),
      );
    if (requests.length === 0 || !(await mayBeHidden(context, plan))) return write(requests);
    for (const request of requests) {
      const chooseAgain = (_: SlugPlan, firstNumber: number) =>
        this.assignSlugs(context, plan, [request], [], firstNumber);
      await retryOnDuplicate(context, [plan], () => write([request]), chooseAgain);
    }
  }

  private async assignSlugs(
    context: LifecycleContext,
    plan: SlugPlan,
    requests: SlugRequest[],
    provided: SlugRequest[],
    firstNumber = 1,
  ): Promise<void> {
    if (!plan.unique) return requests.forEach((request) => (request.slug = request.base));

    const reserved = this.reservedIn(context, plan);
    provided.forEach(({ scope, base }) => reserved(scope).add(collationKey(base)));
    const byScope = new Map<string, SlugRequest[]>();
    for (const request of requests) {
      const key = scopeKeyOf(request.scope);
      if (!byScope.get(key)?.push(request)) byScope.set(key, [request]);
    }

    const { dialect, connection } = context.unit;
    if (requests.length > 0) await dialect.rows.prepareToWrite(connection, plan.declaration.table);
    for (const some of byScope.values()) {
      const scope = some[0]?.scope ?? [];
      await new SlugAllocator(context, this.counters, plan, scope, reserved(scope)).assignSlugs(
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

  private requestOf(plan: SlugPlan, read: (property: ColumnProperty) => unknown): SlugRequest {
    const text = plan.from.map((property) => toText(read(property))).join(' ');
    // Some text has no letters to transliterate, such as an emoji.
    const slug =
      this.slugger.slug(text.slice(0, MAX_SOURCE_LENGTH)) ||
      this.slugger.slug(plan.declaration.entity.name);
    const base =
      numberedSlug(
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
function isKnownBeforeInsert({ metadata }: ColumnProperty, value: unknown): boolean {
  if (value !== undefined) return typeof value !== 'function';
  return (
    metadata.default === undefined &&
    !metadata.isGenerated &&
    !metadata.asExpression &&
    !metadata.isCreateDate
  );
}

function readerOf(row: Row): (property: ColumnProperty) => unknown {
  return ({ metadata, column }) => propertyValueOf(metadata, column, row);
}

function toText(value: unknown): string {
  if (value instanceof Date)
    return Number.isNaN(value.getTime()) ? '' : value.toISOString().slice(0, 10);
  if (Array.isArray(value)) return value.map(toText).join(' ');
  return value === null || value === undefined ? '' : (value as { toString(): string }).toString();
}
