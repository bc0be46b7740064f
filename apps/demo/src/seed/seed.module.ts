import { Module } from '@nestjs/common';
import { TypeOrmModule } from '@nestjs/typeorm';
import { ImpersonationModule } from '../impersonation/impersonation.module.js';
import { MoneyModule } from '../money/money.module.js';
import { TimeModule } from '../time/time.module.js';
import { UsersModule } from '../users/users.module.js';
import { SeedProgress } from './seed-progress.entity.js';
import { Seeder } from './seeder.js';
import { Stage } from './stage.js';

@Module({
  imports: [
    TypeOrmModule.forFeature([SeedProgress]),
    ImpersonationModule,
    MoneyModule,
    TimeModule,
    UsersModule,
  ],
  providers: [Seeder, Stage],
})
export class SeedModule {}
