import type { DataSource, EntityMetadata, EntityTarget, ObjectLiteral } from 'typeorm';
import type { PolicySettings } from './policy-settings.js';
import type { ColumnMetadata, Zone } from '../metadata/column.js';
import { familyOf } from '../metadata/inheritance.js';
import { Schema } from '../metadata/schema.js';
import type { RelationMetadata, Row, Table } from '../metadata/table.js';
import { conditionsOf, type Mark } from './auditable.decorator.js';
import { hiddenLabelWarning } from './labelling.js';
import { RowLabels } from './row-labels.js';
import { UnauditedLabels } from './unaudited-labels.js';
import { BootProblems } from './boot-problems.js';
import { declarationsOf, skippedViewWarnings } from './declarations.js';
import { checkFormerNames, checkNames } from './entity-names.js';
import { inspectionOf, unsureWarnings, type EntityInspection } from './inspection.js';
import {
  policyOf,
  recordedRelationsOf,
  entityAuditOptionsOf,
  type Policy,
  type EntityAuditOptions,
} from './policy.js';
import type { Secrets } from './secrets.js';
import { standInsFor, standInWarnings, twinsOf } from './shared-tables.js';
import { PropertyRules } from './property-rules.js';

/** All that is known at boot about the entities of one audited data source. */
export class Catalog {
  readonly schema: Schema;
  /** Problems that are logged at boot, but do not fail it. */
  readonly warnings: string[];
  /** What is recorded, masked and ignored in each entity, and why. */
  readonly inspection: EntityInspection[];

  readonly labels: RowLabels;
  private readonly rules: PropertyRules;
  private readonly options = new Map<EntityMetadata, EntityAuditOptions>();
  private readonly marks = new Map<unknown, Mark[]>();
  private readonly policies = new Map<Table, Policy[]>();
  private readonly unaudited: UnauditedLabels;
  private readonly standIns: Map<EntityMetadata, EntityMetadata>;

  constructor(
    private readonly dataSource: DataSource,
    zone: Zone,
    settings: PolicySettings,
    secrets: Secrets,
  ) {
    const problems = new BootProblems();
    const declarations = declarationsOf(dataSource, settings, problems);
    this.schema = new Schema(dataSource, zone);
    const rules = new PropertyRules(settings, secrets, declarations, this.schema);
    const audited: EntityAuditOptions[] = [];
    for (const [metadata, declared] of declarations) {
      const options = entityAuditOptionsOf(metadata, declared, settings);
      this.options.set(metadata, options);
      this.marks.set(metadata.target, rules.marksOf(metadata));
      if (declared.isAuditable && !declared.isExempt) audited.push(options);
    }
    checkNames(audited, problems);

    this.rules = rules;
    this.labels = new RowLabels(secrets);
    const nameable = [...this.options].filter(([entity]) => !declarations.get(entity)?.isExempt);
    this.unaudited = new UnauditedLabels(dataSource, zone, rules, new Map(nameable));
    const entities = audited.map(({ metadata }) => metadata);
    this.standIns = standInsFor(entities, this.schema);
    for (const entity of entities)
      problems.attempt(() => this.capture(entity, settings.hasExtensions));
    const recorded = audited.filter(({ metadata }) => !this.standIns.has(metadata));
    checkFormerNames([...this.options.values()], recorded, problems);
    for (const [twin, standIn] of this.standIns) this.handOverFormerNames(twin, standIn);
    for (const options of recorded) {
      problems.attempt(() => this.add(policyOf(options, this.schema, rules)));
    }
    problems.throwIfAny();
    const policies = [...this.policies.values()].flat();
    this.inspection = inspectionOf(declarations, policies, this.standIns, rules);
    this.warnings = [
      ...skippedViewWarnings(declarations),
      ...standInWarnings(this.standIns),
      ...unsureWarnings(this.inspection),
      ...policies.flatMap(({ metadata, labelBy, labelling }) =>
        typeof labelBy === 'string' && !labelling ? hiddenLabelWarning(metadata, labelBy) : [],
      ),
    ];
  }

  /** The policy of the entity that a row holds, if that entity is audited. */
  policyFor(table: Table, row: Row): Policy | undefined {
    const policies = this.policies.get(table) ?? [];
    const entity = policies[0] && this.schema.entityOf(table, row, policies[0].metadata);
    return policies.find(({ metadata }) => metadata === entity);
  }

  /** The entities that are audited, or that have an audited heir in their table. */
  auditedEntities(): EntityAuditOptions[] {
    return [...this.options.values()].filter(
      ({ metadata }) => !this.standIns.has(metadata) && this.policiesOf(metadata).length > 0,
    );
  }

  /** The policies of all the audited entities on a table. */
  policiesOn(table: Table): Policy[] {
    return this.policies.get(table) ?? [];
  }

  /** The policies of an entity and of those that inherit from it, as far as they are audited. */
  policiesOf(metadata: EntityMetadata): Policy[] {
    const table = this.schema.findTable(metadata);
    const policies = (table && this.policies.get(table)) ?? [];
    return familyOf(metadata).flatMap((entity) =>
      policies.filter((each) => each.metadata === entity),
    );
  }

  /** The policies by which the rows of an entity's family are named, audited or not. An exempt entity has none. */
  labelPoliciesOf(metadata: EntityMetadata): Policy[] {
    const entity = this.standIns.get(metadata) ?? metadata;
    const audited = this.policiesOf(entity);
    const policies =
      audited.length > 0
        ? audited
        : familyOf(entity).flatMap((each) => this.unaudited.policyOf(each) ?? []);
    return policies.filter(({ labelling }) => labelling);
  }

  /** The policy of the entity that has this `entityType`, or had it before a rename. */
  policyNamed(name: string | null): Policy | undefined {
    return [...this.policies.values()]
      .flat()
      .find(({ storedNames }) => storedNames.includes(name ?? ''));
  }

  isIgnored(entity: EntityMetadata, member: ColumnMetadata | RelationMetadata): boolean {
    return this.rules.isIgnored(entity, member);
  }

  /** Every column except those that are both `select: false` and ignored. */
  visibleColumnsOf(entity: EntityMetadata): ColumnMetadata[] {
    return entity.columns.filter((column) => column.isSelect || !this.isIgnored(entity, column));
  }

  softDeleteColumnOf(entity: EntityMetadata): ColumnMetadata | undefined {
    return this.rules.softDeleteColumnOf(entity);
  }

  nameOf(entity: EntityMetadata): string {
    return this.options.get(entity)?.name ?? entity.name;
  }

  /** Finds an entity by its class, its schema, a stored name, old or new, or its name in TypeORM. */
  subjectOf(target: EntityTarget<ObjectLiteral>): EntityAuditOptions | undefined {
    const { dataSource, options } = this;
    const named = typeof target === 'string' ? this.named(target)?.metadata : undefined;
    const entity = named ?? (dataSource.hasMetadata(target) && dataSource.getMetadata(target));
    return entity ? options.get(this.standIns.get(entity) ?? entity) : undefined;
  }

  /** What is ignored and masked in an object, if it is an entity or extends one. */
  marksOn(value: object): Mark[] {
    const prototype = Object.getPrototypeOf(value) as object | null;
    return prototype ? (this.marks.get(prototype.constructor) ?? this.marksOn(prototype)) : [];
  }

  /** Ignored columns are read only for conditions, voters and contributors, which get the entity. */
  private capture(entity: EntityMetadata, hasExtensions: boolean): void {
    const { schema, rules } = this;
    const table = schema.capture(entity, recordedRelationsOf(entity, rules), 'audit');
    for (const each of [entity, ...twinsOf(entity, table)]) {
      const isRecorded = (column: ColumnMetadata) => {
        const own = entity.findColumnWithDatabaseName(column.databaseName);
        return own ? rules.isRecorded(entity, own) : rules.isRecorded(each, column);
      };
      schema.includeColumns(each, each.columns.filter(isRecorded));
    }
    if (hasExtensions || conditionsOf(entity.target).length > 0) {
      schema.includeColumns(entity, this.visibleColumnsOf(entity));
    }
  }

  private named(name: string): EntityAuditOptions | undefined {
    return (
      this.policyNamed(name) ??
      [...this.options.values()].find(({ storedNames }) => storedNames.includes(name))
    );
  }

  /** A twin's rows are recorded as its stand-in, so its earlier history is the stand-in's too. */
  private handOverFormerNames(twin: EntityMetadata, standIn: EntityMetadata): void {
    const names = this.options.get(standIn)?.storedNames ?? [];
    const formerNames = this.options.get(twin)?.storedNames.slice(1) ?? [];
    names.push(...formerNames.filter((name) => !names.includes(name)));
  }

  private add(policy: Policy): void {
    this.policies.set(policy.table, [...(this.policies.get(policy.table) ?? []), policy]);
  }
}
