import { NotFoundException } from '@nestjs/common';
import { Query, QueryHandler, type IQueryHandler } from '@nestjs/cqrs';
import { principalOf, type Principal } from './principal.js';
import type { User } from './user.entity.js';
import { UserRepository } from './user.repository.js';

export type Account = Principal & Pick<User, 'lastActivityAt'>;

export class GetAccount extends Query<Account> {
  constructor(readonly id: number) {
    super();
  }
}

@QueryHandler(GetAccount)
export class GetAccountHandler implements IQueryHandler<GetAccount> {
  constructor(private readonly users: UserRepository) {}

  async execute({ id }: GetAccount): Promise<Account> {
    const user = await this.users.findById(id);
    if (!user) throw new NotFoundException(`There is no user ${id}`);
    return { ...principalOf(user), lastActivityAt: user.lastActivityAt };
  }
}
