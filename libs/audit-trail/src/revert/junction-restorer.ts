import type { UnitOfWork } from '../capture/statements/unit-of-work.js';
import type { Sql } from '../sql/sql.js';
import type { Column } from '../metadata/column.js';
import { asEntityId } from '../metadata/entity-id.js';
import { cellsOf, type RelationMetadata, type Row } from '../metadata/table.js';
import type { LiveRows } from '../history/live-rows.js';
import { RevertRefusedError } from './errors.js';
import type { Obstacles } from './obstacles.js';
import { labelOf, fieldLocationIn, type RowPlan } from './plan.js';
import { deleteRows, insertRow } from './statements.js';

/**
 * Restores the members of many-to-many collections. Both sides of a relation record a change, so
 * the junction table is read again for each side, to avoid writing a junction row twice.
 */
export class JunctionRestorer {
  constructor(
    private readonly unit: UnitOfWork,
    private readonly rows: LiveRows,
    private readonly obstacles: Obstacles,
    private readonly plans: RowPlan[],
    private readonly options: { force: boolean },
  ) {}

  /** Runs before the rows are written. Removes the junction rows of those that will be deleted. */
  async removeForDeletedRows(): Promise<void> {
    const toDelete = new Set(
      this.plans
        .filter(({ verb }) => verb === 'delete')
        .map(({ policy, net }) => `${policy.table.path} ${net.id}`),
    );
    for (const plan of toDelete.size > 0 ? this.plans : []) {
      for (const [relation, members] of plan.collections) {
        const { path } = this.unit.schema.tableOf(relation.inverseEntityMetadata);
        const ids = members.filter(({ isIn }) => isIn).map(({ id }) => asEntityId(id));
        await this.remove(
          plan,
          relation,
          ids.filter((id) => plan.verb === 'delete' || toDelete.has(`${path} ${id}`)),
        );
      }
    }
  }

  /** Runs once every row has its old id back. */
  async restore(): Promise<void> {
    for (const plan of this.plans) {
      for (const [relation, members] of plan.collections) {
        const idsThat = (wereIn: boolean) =>
          members.filter(({ wasIn }) => wasIn === wereIn).map(({ id }) => asEntityId(id));
        await this.remove(plan, relation, idsThat(false));
        if (plan.row) await this.add(plan, plan.row, relation, idsThat(true));
      }
    }
  }

  private async remove({ row }: RowPlan, relation: RelationMetadata, ids: string[]): Promise<void> {
    if (!row || ids.length === 0) return;
    const unwanted = new Set(ids);
    const members = (await this.rows.membersOf(relation, row)).filter(({ id }) =>
      unwanted.has(asEntityId(id)),
    );
    const [{ table }] = this.unit.schema.junctionOf(relation);
    await deleteRows(
      this.unit,
      table,
      members.map(({ junctionRow }) => junctionRow),
    );
  }

  private async add(
    plan: RowPlan,
    owner: Row,
    relation: RelationMetadata,
    ids: string[],
  ): Promise<void> {
    if (ids.length === 0) return;
    const { schema, dialect } = this.unit;
    const [toOwner, toMember] = schema.junctionOf(relation);
    const present = new Set(
      (await this.rows.membersOf(relation, owner)).map(({ id }) => asEntityId(id)),
    );
    const absent = ids.filter((id) => !present.has(id));
    const members = await this.rows.byIds(
      toMember.target,
      schema.keyOf(relation.inverseEntityMetadata),
      absent,
    );

    const missingId = absent.find((id) => !members.has(id));
    if (missingId !== undefined && !this.options.force) {
      throw new RevertRefusedError(
        'invalid',
        `${relation.propertyPath} of ${labelOf(plan)} would hold ${toMember.target.name} ${missingId}, which no ` +
          'longer exists. Bring that back first, or pass { force: true } to go without it.' +
          (await this.obstacles.lastNameOf(toMember.target, missingId, plan.net)),
      );
    }
    if (missingId !== undefined)
      plan.skipped.push({ ...fieldLocationIn(plan.net, relation.propertyPath), reason: 'missing' });

    for (const member of members.values()) {
      const values = new Map<Column, Sql>();
      for (const [{ columns, targetColumns }, row] of [
        [toOwner, owner],
        [toMember, member],
      ] as const) {
        const cells = cellsOf(row, targetColumns);
        columns.forEach((column, at) =>
          values.set(column, dialect.syntax.literal(column, cells[at] ?? null)),
        );
      }
      await insertRow(this.unit, toOwner.table, values);
    }
  }
}
