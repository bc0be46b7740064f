import type { DataSource, EntityMetadata, ObjectLiteral } from 'typeorm';
import type {
  WriteInterceptor,
  PendingWrite,
  SavedRow,
  Translation,
} from '../capture/statements/write-interceptor.js';
import type { Captured, Statement } from '../capture/statements/statement.js';
import type { UnitOfWork } from '../capture/statements/unit-of-work.js';
import { AuditTrailError } from '../errors/audit-trail.error.js';
import type { Counters } from '../store/counters.js';
import type { Column } from '../metadata/column.js';
import type { Schema } from '../metadata/schema.js';
import type { RowChange } from '../metadata/table.js';
import type { UpdateAmendment, Behaviour, MaintainedColumn } from './behaviour.js';
import type { LifecycleConventions } from './conventions.js';
import { declarationsOf } from './declaration.js';
import type { DecoratorName } from './decorators.js';
import { LifecycleSubscriber } from './lifecycle.subscriber.js';
import { Listeners } from './listeners/listeners.js';
import type { RegisteredListener } from './listeners/registrations.js';
import { InsertBuilder } from './insert-builder.js';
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
import { SnapshotConflicts } from './snapshot-conflicts.js';
import { planStamp } from './stamps/plan.js';
import { StampBehaviour } from './stamps/behaviour.js';
import { planTouch, TouchBehaviour } from './stamps/touches.js';
import { LifecycleContext, type LifecycleEnvironment } from './lifecycle-context.js';

export interface LifecycleParts {
  dataSource: DataSource;
  schema: Schema;
  conventions: LifecycleConventions;
  counters: Counters;
  slugger: Slugger;
  listeners: RegisteredListener[];
  environment: LifecycleEnvironment;
}

/** Each round updates one level of nested rollups, so only a cycle of rows reaches this limit. */
const MAX_ROUNDS = 1000;

/** Runs the behaviours of one data source's entities around its writes. */
export class Lifecycle implements WriteInterceptor {
  readonly rollups: RollupBehaviour;
  readonly polymorphic: PolymorphicBehaviour;
  readonly listeners: Listeners;
  readonly parentLocks: ParentLocks;
  /** Undefined if there is no lifecycle decorator and no listener. */
  readonly subscriber?: LifecycleSubscriber;
  readonly needsCounters: boolean;
  /** The columns that are stamped with the module's clock. */
  readonly timestampColumns: Column[];

  private readonly behaviours: Behaviour[];
  private readonly slugs: SlugBehaviour;
  private readonly snapshotConflicts: SnapshotConflicts;
  private readonly savedObjects: SavedObjects;
  private readonly environment: LifecycleEnvironment;
  private readonly contexts = new WeakMap<UnitOfWork, LifecycleContext>();
  private readonly unitsOfSave = new WeakSet<UnitOfWork>();

  constructor({
    dataSource,
    schema,
    conventions,
    counters,
    slugger,
    listeners,
    environment,
  }: LifecycleParts) {
    const declared = <Name extends DecoratorName>(name: Name) =>
      declarationsOf(schema, dataSource.entityMetadatas, name);
    const stamps = [
      ...declared('Timestampable').map((each) => planStamp(each, 'time', schema, conventions)),
      ...declared('Blameable').map((each) => planStamp(each, 'actor', schema, conventions)),
    ];
    const touchBehaviour = new TouchBehaviour(
      declared('Touches').map((each) => planTouch(each, stamps, schema, conventions)),
    );
    const sequences = new SequenceBehaviour(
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

    // A slug may be built from a stamp or a sequence number, so those behaviours run first.
    this.behaviours = [
      new StampBehaviour(stamps),
      sequences,
      slugs,
      this.rollups,
      touchBehaviour,
      this.polymorphic,
    ];
    const maintained = this.behaviours.flatMap((behaviour) => behaviour.maintained ?? []);
    assertOneBehaviourPerColumn(maintained);

    // A touch also sets TypeORM's update date, but other writes set that from the database's clock.
    const touched = touchBehaviour.touched.filter(({ metadata }) => !metadata.isUpdateDate);
    this.timestampColumns = [...stamps.filter(({ what }) => what === 'time'), ...touched].map(
      ({ column }) => column,
    );
    this.environment = environment;
    this.parentLocks = new ParentLocks(touchBehaviour.touches, this.rollups.maintained);
    this.snapshotConflicts = new SnapshotConflicts(
      this.rollups.maintained,
      touchBehaviour.touches,
      stamps,
    );
    this.savedObjects = new SavedObjects([...maintained, ...touchBehaviour.touched]);
    this.listeners = new Listeners(listeners, schema, conventions);
    this.needsCounters =
      sequences.maintained.length > 0 || slugs.maintained.some(({ unique }) => unique);
    if (maintained.length + touchBehaviour.touches.length + listeners.length > 0) {
      this.subscriber = new LifecycleSubscriber(this.listeners, this.savedObjects);
    }
  }

  contextOf(unit: UnitOfWork): LifecycleContext {
    const context =
      this.contexts.get(unit) ??
      new LifecycleContext(unit, this.environment, this.snapshotConflicts);
    this.contexts.set(unit, context);
    return context;
  }

  translate(metadata: EntityMetadata, object: ObjectLiteral): Translation | undefined {
    return this.polymorphic.translate(metadata, object);
  }

  async beforeSave(unit: UnitOfWork, rows: SavedRow[]): Promise<void> {
    const context = this.contextOf(unit);
    this.unitsOfSave.add(unit);
    this.savedObjects.beforeSave(unit, rows);
    this.behaviours.forEach((behaviour) => behaviour.beforeSave?.(context, rows));
    await this.parentLocks.beforeSave(context, rows);
  }

  async write(unit: UnitOfWork, write: PendingWrite): Promise<Captured> {
    const context = this.contextOf(unit);
    const { table, kind, metadata, values } = write;
    const isInSave = this.unitsOfSave.has(unit);
    const statement = write.statement();
    if (!isInSave) await this.parentLocks.beforeStatement(context, write, statement);
    const insertion = statement.verb === 'insert' ? new InsertBuilder(context, write) : undefined;
    for (const behaviour of this.behaviours)
      if (insertion) await behaviour.beforeInsert?.(context, insertion);

    let amendments: UpdateAmendment[] = [];
    const run = async () => {
      const amended = await this.amendUpdate(context, write, insertion?.statement() ?? statement);
      amendments = amended.amendments;
      return this.snapshotConflicts.runApplications(unit, write, statement, () =>
        unit.run(table, amended.statement),
      );
    };
    const captured = await (insertion ? this.slugs.insert(context, insertion, run) : run());
    insertion?.afterInsert(captured.rows);
    const updated = captured.rows.filter(
      (row): row is Required<RowChange> => !!row.before && !!row.after,
    );
    for (const amendment of amendments) await amendment.afterUpdate?.(updated);
    if (kind === 'insert' && metadata && !isInSave && !write.mayConflict) {
      this.savedObjects.afterInsert(unit, table, metadata, values);
    }
    return captured;
  }

  async afterLastStatement(unit: UnitOfWork): Promise<void> {
    if (!unit.steps.some((step) => step.some(({ table }) => table.affectsLifecycle))) return;
    await this.runFollowUpWrites(unit);
    const notify = () => this.listeners.afterWrite(unit);
    await (unit.dialect.snapshots?.apart(unit.connection, notify) ?? notify());
  }

  /** Runs the behaviours' follow-up writes until no row changes any more. Calls no listener. */
  async runFollowUpWrites(unit: UnitOfWork): Promise<void> {
    const context = this.contextOf(unit);

    for (let round = 0; context.processedSteps < unit.steps.length; round++) {
      const changes = unit.changes(context.processedSteps);
      context.processedSteps = unit.steps.length;
      if (round === MAX_ROUNDS && changes.length > 0) {
        const tables = [...new Set(changes.map(({ table }) => table.name))].join(', ');
        throw new AuditTrailError(
          `The totals of ${tables} never settle: a row is among its own members.`,
        );
      }
      for (const behaviour of this.behaviours) await behaviour.afterChanges?.(context, changes);
    }
  }

  private async amendUpdate(context: LifecycleContext, write: PendingWrite, statement: Statement) {
    const amendments: UpdateAmendment[] = [];
    if (statement.verb === 'delete' || statement.assignments.length === 0) {
      return { statement, amendments };
    }
    let { assignments } = statement;
    for (const behaviour of this.behaviours) {
      const amendment = await behaviour.beforeUpdate?.(context, write, assignments);
      if (!amendment) continue;
      amendments.push(amendment);
      assignments = amendment.assignments;
    }
    return { statement: { ...statement, assignments }, amendments };
  }
}

function assertOneBehaviourPerColumn(maintained: MaintainedColumn[]): void {
  for (const { column, declaration } of maintained) {
    const duplicate = maintained.find(
      (other) =>
        other.column === column &&
        other.declaration !== declaration &&
        other.declaration.entity === declaration.entity,
    );
    if (duplicate)
      declaration.fail(`${duplicate.declaration.label} maintains the same column. Keep one.`);
  }
}
