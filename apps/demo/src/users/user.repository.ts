import { TransactionHost } from '@nestjs-cls/transactional';
import type { TransactionalAdapterTypeOrm } from '@nestjs-cls/transactional-adapter-typeorm';
import { Injectable } from '@nestjs/common';
import type { Repository } from 'typeorm';
import { forUpdate } from '../database/for-update.js';
import { User } from './user.entity.js';

@Injectable()
export class UserRepository {
  constructor(private readonly txHost: TransactionHost<TransactionalAdapterTypeOrm>) {}

  private get users(): Repository<User> {
    return this.txHost.tx.getRepository(User);
  }

  findAll(): Promise<User[]> {
    return this.users.find({ order: { id: 'ASC' } });
  }

  findById(id: number): Promise<User | null> {
    return this.users.findOneBy({ id });
  }

  async findByUsername(username: string): Promise<User | null> {
    const user = await this.users.findOneBy({ username });
    // MariaDB's default collation would let "ADMIN" and "admin " match too.
    return user?.username === username ? user : null;
  }

  async isEmpty(): Promise<boolean> {
    return !(await this.users.exists());
  }

  async lock(id: number): Promise<void> {
    await this.users.findOne({ where: { id }, ...forUpdate(this.txHost.tx) });
  }

  async addAll(users: Pick<User, 'username' | 'role' | 'passwordHash'>[]): Promise<void> {
    await this.users.insert(users);
  }
}
