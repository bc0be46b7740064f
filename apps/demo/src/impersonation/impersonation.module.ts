import { Module } from '@nestjs/common';
import { UsersModule } from '../users/users.module.js';
import { Impersonation } from './impersonation.js';

@Module({ imports: [UsersModule], providers: [Impersonation], exports: [Impersonation] })
export class ImpersonationModule {}
