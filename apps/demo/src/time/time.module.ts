import { Module } from '@nestjs/common';
import { AppClock, WallClock } from './app-clock.js';

@Module({ providers: [WallClock, AppClock], exports: [AppClock] })
export class TimeModule {}
