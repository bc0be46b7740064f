import { Module } from '@nestjs/common';
import { LogNotifier, Notifier } from './notifier.js';
import { PriceChangeHandler } from './price-change.handler.js';

@Module({ providers: [PriceChangeHandler, { provide: Notifier, useClass: LogNotifier }] })
export class NotificationsModule {}
