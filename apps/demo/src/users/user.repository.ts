import { Injectable } from '@nestjs/common';
import { InjectRepository } from '@nestjs/typeorm';
import { Repository } from 'typeorm';
import { User } from './user.entity.js';

@Injectable()
export class UserRepository {
  constructor(@InjectRepository(User) private readonly users: Repository<User>) {}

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

  /** One statement, so that all of them are added or none. */
  async addAll(users: Omit<User, 'id'>[]): Promise<void> {
    await this.users.insert(users);
  }
}
