import { Module } from '@nestjs/common';
import { UsersModule } from '../users/users.module.js';
import { Seeder } from './seeder.js';

@Module({ imports: [UsersModule], providers: [Seeder] })
export class SeedModule {}
