import { Module } from '@nestjs/common';
import { TypeOrmModule } from '@nestjs/typeorm';
import { Credentials } from './credentials.js';
import { GetAccountHandler } from './get-account.query.js';
import { PasswordHasher } from './password-hasher.js';
import { User } from './user.entity.js';
import { UserRepository } from './user.repository.js';
import { UsersController } from './users.controller.js';

@Module({
  imports: [TypeOrmModule.forFeature([User])],
  controllers: [UsersController],
  providers: [Credentials, PasswordHasher, UserRepository, GetAccountHandler],
  exports: [Credentials, PasswordHasher, UserRepository],
})
export class UsersModule {}
