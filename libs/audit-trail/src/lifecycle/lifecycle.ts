import type { DataSource, EntityMetadata, ObjectLiteral } from 'typeorm';
import type {
  WriteInterceptor,
  PendingWrite,
  SavedRow,
  Translation,
} from '../capture/statements/write-interceptor.js';
import type { Captured, Statement } from '../capture/statements/statement-runner.js';
import type { UnitOfWork } from '../capture/statements/unit-of-work.js';
import { AuditTrailError } from '../errors/audit-trail.error.js';
import type { Counters } from '../store/counters.js';
import type { Column } from '../metadata/column.js';
import type { Schema } from '../metadata/schema.js';
import type { RowChange } from '../metadata/table.js';
import type { Amendment, Behaviour, Maintained } from './behaviour.js';
import type { Conventions } from './conventions.js';
import { declarationsOf } from './declaration.js';
import type { DecoratorName } from './decorators.js';
import { LifecycleSubscriber } from './lifecycle.subscriber.js';
import { Listeners } from './listeners/listeners.js';
import type { Registration } from './listeners/registrations.js';
import { Insertion } from './new-rows.js';
import { ParentLocks } from './parent-locks.js';
import { planPolymorphic } from './polymorphic/plan.js';
import { PolymorphicBehaviour } from './polymorphic/behaviour.js';
import { planRollup } from './rollups/plan.js';
import { RollupBehaviour } from './rollups/behaviour.js';
import { SavedObjects } from './saved-objects.js';
import { SequenceBehaviour, planSequence } from './sequences/behaviour.js';
import type { Slugger } from './slugger.js';
import { planSlug } from './slugs/plan.js';
import { SlugBehaviour } from './slugs/behaviour.js';
import { planStamp } from './stamps/plan.js';
import { StampBehaviour } from './stamps/behaviour.js';
import { planTouch, TouchBehaviour } from './stamps/touches.js';
import { LifecycleContext, type LifecycleEnvironment } from './lifecycle-context.js';

export interface LifecycleParts {
  dataSource: DataSource;
  schema: Schema;
  conventions: Conventions;
  counters: Counters;
  slugger: Slugger;
  listeners: Registration[];
  surroundings: LifecycleEnvironment;
}

/** Each round follows one level of a tree of totals, so only a circle of rows gets this far. */
const MAX_ROUNDS = 1000;

/** Runs the behaviours of one data source's entities around its writes. */
export class Lifecycle implements WriteInterceptor {
  readonly rollups: RollupBehaviour;
  readonly polymorphic: PolymorphicBehaviour;
  readonly listeners: Listeners;
  /** Missing where no entity has a use for it. */
  readonly subscriber?: LifecycleSubscriber;
  readonly needsCounters: boolean;
  /** The columns that are stamped with the module's clock. */
  readonly timeStamps: Column[];

  private readonly behaviours: Behaviour[];
  private readonly slugs: SlugBehaviour;
  private readonly locks: ParentLocks;
  private readonly objects: SavedObjects;
  private readonly surroundings: LifecycleEnvironment;
  private readonly works = new WeakMap<UnitOfWork, LifecycleContext>();
  private readonly saves = new WeakSet<UnitOfWork>();

  constructor({
    dataSource,
    schema,
    conventions,
    counters,
    slugger,
    listeners,
    surroundings,
  }: LifecycleParts) {
    const declared = <Name extends DecoratorName>(name: Name) =>
      declarationsOf(schema, dataSource.entityMetadatas, name);
    const stamps = [
      ...declared('Timestampable').map((each) => planStamp(each, 'time', schema, conventions)),
      ...declared('Blameable').map((each) => planStamp(each, 'actor', schema, conventions)),
    ];
    const toucher = new TouchBehaviour(
      declared('Touches').map((each) => planTouch(each, stamps, schema, conventions)),
    );
    const numbering = new SequenceBehaviour(
      declared('Sequence').map((each) => planSequence(each, schema, conventions)),
      counters,
    );
    const slugs = (this.slugs = new SlugBehaviour(
      declared('Slug').map(planSlug),
      slugger,
      counters,
    ));
    this.rollups = new RollupBehaviour(
      declared('Rollup').map((each) => planRollup(each, schema, conventions)),
    );
    this.polymorphic = new PolymorphicBehaviour(
      declared('PolymorphicRelation').map((each) => planPolymorphic(each, dataSource, conventions)),
    );

    // A slug may be made of a stamp or a number, so those come first.
    this.behaviours = [
      new StampBehaviour(stamps),
      numbering,
      slugs,
      this.rollups,
      toucher,
      this.polymorphic,
    ];
    const maintained = this.behaviours.flatMap((behaviour) => behaviour.maintained ?? []);
    checkOneBehaviourAColumn(maintained);

    // A touch also sets TypeORM's update date, which otherwise goes by the database's clock.
    const touched = toucher.touched.filter(({ metadata }) => !metadata.isUpdateDate);
    this.timeStamps = [...stamps.filter(({ what }) => what === 'time'), ...touched].map(
      ({ column }) => column,
    );
    this.surroundings = surroundings;
    this.locks = new ParentLocks(toucher.touches, this.rollups.maintained);
    this.objects = new SavedObjects([...maintained, ...toucher.touched]);
    this.listeners = new Listeners(listeners, schema, conventions);
    this.needsCounters =
      numbering.maintained.length > 0 || slugs.maintained.some(({ unique }) => unique);
    if (maintained.length + toucher.touches.length + listeners.length > 0) {
      this.subscriber = new LifecycleSubscriber(this.listeners, this.objects);
    }
  }

  contextOf(unit: UnitOfWork): LifecycleContext {
    const context = this.works.get(unit) ?? new LifecycleContext(unit, this.surroundings);
    this.works.set(unit, context);
    return context;
  }

  translate(metadata: EntityMetadata, object: ObjectLiteral): Translation | undefined {
    return this.polymorphic.translate(metadata, object);
  }

  async beforeSave(unit: UnitOfWork, rows: SavedRow[]): Promise<void> {
    const context = this.contextOf(unit);
    this.saves.add(unit);
    this.objects.beforeSave(unit, rows);
    this.behaviours.forEach((behaviour) => behaviour.beforeSave?.(context, rows));
    await this.locks.beforeSave(context, rows);
  }

  async write(unit: UnitOfWork, write: PendingWrite): Promise<Captured> {
    const context = this.contextOf(unit);
    const { table, kind, metadata, values } = write;
    const isInSave = this.saves.has(unit);
    const statement = write.statement();
    if (!isInSave) await this.locks.beforeStatement(context, write, statement);
    const insertion = statement.verb === 'insert' ? new Insertion(context, write) : undefined;
    for (const behaviour of this.behaviours)
      if (insertion) await behaviour.fill?.(context, insertion);

    let amendments: Amendment[] = [];
    const run = async () => {
      const amended = await this.amend(context, write, insertion?.statement() ?? statement);
      amendments = amended.amendments;
      return unit.run(table, amended.statement);
    };
    const captured = await (insertion ? this.slugs.insert(context, insertion, run) : run());
    insertion?.stored(captured.rows);
    const updated = captured.rows.filter(
      (row): row is Required<RowChange> => !!row.before && !!row.after,
    );
    for (const amendment of amendments) await amendment.review?.(updated);
    if (kind === 'insert' && metadata && !isInSave && !write.mayConflict) {
      this.objects.afterInsert(unit, table, metadata, values);
    }
    return captured;
  }

  async settle(unit: UnitOfWork): Promise<void> {
    if (!unit.steps.some((step) => step.some(({ table }) => table.affectsLifecycle))) return;
    await this.follow(unit);
    await this.listeners.afterWrite(unit);
  }

  /** Makes the writes that follow from a unit's changes, and tells no listener. */
  async follow(unit: UnitOfWork): Promise<void> {
    const context = this.contextOf(unit);

    for (let round = 0; context.followedSteps < unit.steps.length; round++) {
      const changes = unit.changes(context.followedSteps);
      context.followedSteps = unit.steps.length;
      if (round === MAX_ROUNDS && changes.length > 0) {
        const tables = [...new Set(changes.map(({ table }) => table.name))].join(', ');
        throw new AuditTrailError(
          `The totals of ${tables} never settle: a row is among its own members.`,
        );
      }
      for (const behaviour of this.behaviours) await behaviour.follow?.(context, changes);
    }
  }

  private async amend(context: LifecycleContext, write: PendingWrite, statement: Statement) {
    const amendments: Amendment[] = [];
    if (statement.verb === 'delete' || statement.assignments.length === 0) {
      return { statement, amendments };
    }
    let { assignments } = statement;
    for (const behaviour of this.behaviours) {
      const amendment = await behaviour.amend?.(context, write, assignments);
      if (!amendment) continue;
      amendments.push(amendment);
      assignments = amendment.assignments;
    }
    return { statement: { ...statement, assignments }, amendments };
  }
}

function checkOneBehaviourAColumn(maintained: Maintained[]): void {
  for (const { column, declaration } of maintained) {
    const rival = maintained.find(
      (other) =>
        other.column === column &&
        other.declaration !== declaration &&
        other.declaration.entity === declaration.entity,
    );
    if (rival) declaration.fail(`${rival.declaration.place} maintains the same column. Keep one.`);
  }
}
