import type { ObjectLiteral } from 'typeorm';
import type { Introspection } from '../../database/introspection.js';
import type { SqlConnection } from '../../database/sql-connection.js';
import type { Table } from '../../metadata/table.js';
import type { Catalog } from '../../policy/catalog.js';
import type { Field } from '../../policy/field.js';
import { mayBeStoredAnew } from '../../policy/same-secret.js';

/**
 * A transformer that encrypts stores other bytes for the same secret, on every `save()`. A trigger
 * can compare only those, so statement capture reads the rows of the updates that set such a column.
 */
export class TransformedSecrets {
  private fields = new Map<Table, Field[]>();

  constructor(
    private readonly catalog: Catalog,
    private readonly introspection: Introspection,
  ) {}

  /** Leaves out the tables on which statement capture could fail a write. */
  async prepare(connection: SqlConnection): Promise<void> {
    const fields = new Map<Table, Field[]>();
    for (const table of this.catalog.schema.tables) {
      const some = this.catalog
        .policiesOn(table)
        .flatMap((each) => each.fields.filter(mayBeStoredAnew));
      if (some.length > 0) fields.set(table, some);
    }
    const tables = [...fields.keys()];
    const obstacles =
      tables.length > 0 ? await this.introspection.obstaclesIn(connection, tables) : [];
    for (const { table } of obstacles) fields.delete(table);
    this.fields = fields;
  }

  areIn(table: Table): boolean {
    return this.fields.has(table);
  }

  areSetBy(table: Table, valueSets: ObjectLiteral[]): boolean {
    return (this.fields.get(table) ?? []).some(({ property }) =>
      valueSets.some((values) => property.getEntityValue(values) !== undefined),
    );
  }
}
