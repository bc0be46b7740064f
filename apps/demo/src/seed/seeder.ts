import { Injectable, type OnApplicationBootstrap } from '@nestjs/common';
import { AuditContext, type Actor } from 'nestjs-audit-trail';
import { Settings } from '../startup/settings.js';
import { PasswordHasher } from '../users/password-hasher.js';
import type { Role } from '../users/user.entity.js';
import { UserRepository } from '../users/user.repository.js';

const SEED_ACTOR: Actor = { id: 'seed', type: 'system', name: 'seed' };
const ROLES: Role[] = ['admin', 'host', 'guest'];

/** Fills an empty database, and leaves any other alone. */
@Injectable()
export class Seeder implements OnApplicationBootstrap {
  constructor(
    private readonly settings: Settings,
    private readonly users: UserRepository,
    private readonly hasher: PasswordHasher,
    private readonly auditContext: AuditContext,
  ) {}

  async onApplicationBootstrap(): Promise<void> {
    if (!(await this.users.isEmpty())) return;
    // There is no request to take an actor from.
    await this.auditContext.run({ actor: SEED_ACTOR }, () => this.seedUsers());
  }

  private async seedUsers(): Promise<void> {
    const users = ROLES.map(async (role) => ({
      username: role,
      role,
      passwordHash: await this.hasher.hash(this.settings.seedPassword),
    }));
    await this.users.addAll(await Promise.all(users));
  }
}
