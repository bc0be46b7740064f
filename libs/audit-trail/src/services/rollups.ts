import { Injectable } from '@nestjs/common';
import type { EntityTarget, ObjectLiteral } from 'typeorm';
import { AuditTrailError } from '../errors/audit-trail.error.js';
import type { Row } from '../metadata/table.js';
import {
  DataSourceSelector,
  metadataIn,
  type AuditTransactionOptions,
} from '../data-sources/selector.js';
import { withRunner } from '../database/runners.js';
import type { UnitOfWork } from '../capture/statements/unit-of-work.js';

const OWNERS_PER_TRANSACTION = 200;

/** Repairs `@Rollup()` columns. */
@Injectable()
export class Rollups {
  /** @internal */
  constructor(private readonly sources: DataSourceSelector) {}

  /**
   * Recomputes an entity's rollups: after adding one to existing data, or after raw SQL. It goes
   * through the table in short transactions, so the application can go on writing.
   * @returns How many values were wrong.
   */
  async recompute(
    entity: EntityTarget<ObjectLiteral>,
    options: AuditTransactionOptions = {},
  ): Promise<number> {
    const { source, manager } = this.sources.forCall('Rollups.recompute()', options, entity);
    const { dataSource, capture, lifecycle } = source;
    const metadata = metadataIn(source, entity, 'Rollups.recompute()');
    const plans = lifecycle.rollups.maintained.filter(({ declaration }) =>
      declaration.table.entities.includes(metadata),
    );
    const table = plans[0]?.declaration.table;
    if (!table)
      throw new AuditTrailError(`Rollups.recompute(): ${metadata.name} has no @Rollup().`);

    const inUnit = <T>(work: (unit: UnitOfWork) => Promise<T>) =>
      withRunner(dataSource, manager.queryRunner, (runner) => capture.inUnit(runner, work));
    let corrected = 0;
    let last: Row | undefined;
    do {
      last = await inUnit(async (unit) => {
        for (const members of new Set(
          plans.flatMap((plan) => [plan.members, plan.toOwner.table]),
        )) {
          if (!(await unit.dialect.access.hidesRows(unit.connection, members))) continue;
          throw new AuditTrailError(
            `Rollups.recompute(): row-level security may hide rows of ${members.name}, which would ` +
              'not be counted. Give it the "manager" of a role that bypasses row-level security.',
          );
        }
        const owners = await unit.dialect.rows.lockPage(
          unit.connection,
          table,
          last,
          OWNERS_PER_TRANSACTION,
        );
        for (const plan of plans)
          corrected += await lifecycle.rollups.recompute(lifecycle.contextOf(unit), plan, owners);
        return owners[OWNERS_PER_TRANSACTION - 1];
      });
    } while (last);
    return corrected;
  }
}
