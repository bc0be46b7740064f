import { Injectable } from '@nestjs/common';
import { EntityListener, type EntityChangeEvent } from 'nestjs-audit-trail';
import { In } from 'typeorm';
import { HouseRule } from './house-rule.entity.js';

/**
 * Moves a rule's siblings out of its way, or into its gap, in the same transaction. The rule's
 * `@Touches()` has locked the listing by now, so two writers cannot both be renumbering.
 */
@Injectable()
@EntityListener({ entity: HouseRule })
export class RuleOrderListener implements EntityListener<HouseRule> {
  afterInsert(event: EntityChangeEvent<HouseRule>): Promise<void> {
    return this.renumberAround(event);
  }

  async afterUpdate(event: EntityChangeEvent<HouseRule>): Promise<void> {
    if ('position' in event.changes) await this.renumberAround(event);
  }

  afterRemove(event: EntityChangeEvent<HouseRule>): Promise<void> {
    return this.renumberAround(event);
  }

  /**
   * The siblings' moves come back to this listener. They are one statement, so by then the order is
   * whole and nothing more is written. Shifting by one each time would never end.
   */
  private async renumberAround({ entity, manager }: EntityChangeEvent<HouseRule>): Promise<void> {
    const rules = await manager.find(HouseRule, {
      where: { listingId: entity.listingId },
      order: { position: 'ASC', id: 'ASC' },
    });
    const written = rules.find(({ id }) => id === entity.id);
    const wanted = rules.filter((rule) => rule !== written);
    if (written) wanted.splice(written.position - 1, 0, written);

    const moves = wanted
      .map(({ id, position }, index) => ({ id, from: position, to: index + 1 }))
      .filter(({ from, to }) => from !== to);
    if (moves.length === 0) return;
    const cases = moves.map(({ id, to }) => `WHEN ${id} THEN ${to}`).join(' ');
    await manager.update(
      HouseRule,
      { id: In(moves.map(({ id }) => id)) },
      { position: () => `CASE id ${cases} END` },
    );
  }
}
