import type { DataSource, EntityMetadata } from 'typeorm';
import type { Zone } from '../metadata/column.js';
import { unlessThrowing } from '../metadata/entity-id.js';
import { Schema } from '../metadata/schema.js';
import { labelColumnsOf } from './labelling.js';
import { policyOf, type EntityAuditOptions, type Policy } from './policy.js';
import type { PropertyRules } from './property-rules.js';
import { TENANT_PROPERTY } from './row-tenants.js';

/** Policies by which the rows of entities that are not audited can be named, where entries refer to them. */
export class UnauditedLabels {
  /** Not the schema of capture, whose statements must not read more columns for this. */
  private schema?: Schema;
  private readonly policies = new Map<EntityMetadata, Policy | undefined>();

  /** @param options Of the entities that may be named. */
  constructor(
    private readonly dataSource: DataSource,
    private readonly zone: Zone,
    private readonly rules: PropertyRules,
    private readonly options: ReadonlyMap<EntityMetadata, EntityAuditOptions>,
  ) {}

  policyOf(entity: EntityMetadata): Policy | undefined {
    if (!this.options.has(entity)) return undefined;
    const schema = (this.schema ??= new Schema(this.dataSource, this.zone));
    // Row images are built once for a table, so it gets the columns of all its entities first.
    for (const each of this.policies.has(entity) ? [] : schema.tableOf(entity).entities)
      this.policies.set(each, this.build(each, schema));
    return this.policies.get(entity);
  }

  private build(entity: EntityMetadata, schema: Schema): Policy | undefined {
    const { rules, dataSource } = this;
    const options = this.options.get(entity);
    const labels = labelColumnsOf(entity, undefined).filter(
      (column) => rules.isRecorded(entity, column) && !rules.findingOnColumn(entity, column),
    );
    if (!options || labels.length === 0) return undefined;
    const referenced = dataSource.entityMetadatas
      .flatMap(({ columns }) => columns.flatMap((column) => column.referencedColumn ?? []))
      .filter((column) => entity.columns.includes(column));
    const tenants = entity.columns.filter(({ propertyPath }) => TENANT_PROPERTY.test(propertyPath));
    const { primaryColumns, discriminatorColumn = [] } = entity;
    const others = [primaryColumns, discriminatorColumn, referenced, tenants].flat();
    schema.includeColumns(entity, [...labels, ...others]);
    // It throws for a key that is a secret.
    return unlessThrowing(() => policyOf(options, schema, rules));
  }
}
