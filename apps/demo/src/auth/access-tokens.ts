import { Injectable } from '@nestjs/common';
import { JwtService } from '@nestjs/jwt';
import type { User } from '../users/user.entity.js';
import { UserRepository } from '../users/user.repository.js';
import { MAX_ID } from '../validation/id-param.js';

/** A token names its user and no more, so that a change of role takes effect at once. */
@Injectable()
export class AccessTokens {
  constructor(
    private readonly jwt: JwtService,
    private readonly users: UserRepository,
  ) {}

  issue(user: User): Promise<string> {
    return this.jwt.signAsync({ sub: String(user.id) });
  }

  async userOf(token: string): Promise<User | null> {
    const claims = await this.jwt.verifyAsync<{ sub?: unknown }>(token).catch(() => undefined);
    const id = Number(claims?.sub);
    return Number.isInteger(id) && id >= 1 && id <= MAX_ID ? this.users.findById(id) : null;
  }
}
