import { Injectable } from '@nestjs/common';
import { PasswordHasher } from './password-hasher.js';
import type { User } from './user.entity.js';
import { UserRepository } from './user.repository.js';

/** Checks passwords against the stored users. */
@Injectable()
export class Credentials {
  constructor(
    private readonly users: UserRepository,
    private readonly hasher: PasswordHasher,
  ) {}

  async verify(username: string, password: string): Promise<User | null> {
    const user = await this.users.findByUsername(username);
    return (await this.hasher.matches(password, user?.passwordHash)) ? user : null;
  }

  async usernamesWithPassword(password: string): Promise<string[]> {
    const usernames: string[] = [];
    for (const { username, passwordHash } of await this.users.findAll()) {
      if (await this.hasher.matches(password, passwordHash)) usernames.push(username);
    }
    return usernames;
  }
}
