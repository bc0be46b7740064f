import { Injectable } from '@nestjs/common';
import { Clock, EntityListener, type EntityEvent } from 'nestjs-audit-trail';
import { Settings } from '../startup/settings.js';
import { Booking } from './booking.entity.js';

/** Brings configuration to an entity, which itself knows neither the settings nor the time. */
@Injectable()
@EntityListener({ entity: Booking })
export class HoldExpiryListener implements EntityListener<Booking> {
  constructor(
    private readonly settings: Settings,
    private readonly clock: Clock,
  ) {}

  beforeInsert({ entity: booking }: EntityEvent<Booking>): void {
    if (booking.status !== 'held') return;
    booking.expiresAt = new Date(this.clock.now().getTime() + this.settings.holdMinutes * 60_000);
  }
}
