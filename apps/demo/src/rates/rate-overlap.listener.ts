import { ConflictException, Injectable } from '@nestjs/common';
import { EntityListener, type EntityChangeEvent } from 'nestjs-audit-trail';
import { LessThan, MoreThan, Not } from 'typeorm';
import { Rate } from './rate.entity.js';

/**
 * A night has one rate for each size of party. After-hooks run on every write path, so this also
 * stops a revert from bringing a deleted rate back over its successor. The rate's `@Touches()` has
 * locked the listing by now, so no rival can be under way.
 */
@Injectable()
@EntityListener({ entity: Rate })
export class RateOverlapListener implements EntityListener<Rate> {
  afterInsert(event: EntityChangeEvent<Rate>): Promise<void> {
    return this.refuseOverlap(event);
  }

  afterUpdate(event: EntityChangeEvent<Rate>): Promise<void> {
    return this.refuseOverlap(event);
  }

  private async refuseOverlap({ entity, manager }: EntityChangeEvent<Rate>): Promise<void> {
    const { id, listingId, guests, from, to } = entity;
    const other = await manager.findOne(Rate, {
      where: { id: Not(id), listingId, guests, from: LessThan(to), to: MoreThan(from) },
      order: { from: 'ASC' },
    });
    if (!other) return;
    throw new ConflictException(
      `from and to overlap rate ${other.id}, from ${other.from} to ${other.to}`,
    );
  }
}
