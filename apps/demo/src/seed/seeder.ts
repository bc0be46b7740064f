import { Transactional, TransactionHost } from '@nestjs-cls/transactional';
import type { TransactionalAdapterTypeOrm } from '@nestjs-cls/transactional-adapter-typeorm';
import { Injectable } from '@nestjs/common';
import { AuditContext, AuditIntegrity, type Actor } from 'nestjs-audit-trail';
import { forUpdate } from '../database/for-update.js';
import { Settings } from '../startup/settings.js';
import { AppClock } from '../time/app-clock.js';
import { PasswordHasher } from '../users/password-hasher.js';
import type { Role } from '../users/user.entity.js';
import { UserRepository } from '../users/user.repository.js';
import { SeedProgress } from './seed-progress.entity.js';
import { Stage } from './stage.js';
import { CAST, OPENING, STORY } from './story.js';

const SEED_ACTOR: Actor = { id: 'seed', type: 'system', name: 'seed' };
const USERS: Record<string, Role> = { admin: 'admin', host: 'host', guest: 'guest' };
const PROGRESS = { id: 1 };

/**
 * Fills an empty database, and leaves any other alone. Each step of the story is a transaction of
 * its own, as a request would be, and counts itself in it: so none is lost or played twice.
 */
@Injectable()
export class Seeder {
  constructor(
    private readonly txHost: TransactionHost<TransactionalAdapterTypeOrm>,
    private readonly settings: Settings,
    private readonly clock: AppClock,
    private readonly users: UserRepository,
    private readonly hasher: PasswordHasher,
    private readonly auditContext: AuditContext,
    private readonly integrity: AuditIntegrity,
    private readonly stage: Stage,
  ) {}

  async seed(): Promise<void> {
    if (await this.users.isEmpty()) await this.begin();
    while (await this.playNextStep());
    // Otherwise weeks of history would wait for the first seal.
    await this.integrity.seal();
  }

  @Transactional()
  private async begin(): Promise<void> {
    if (!this.settings.sampleData) return this.addUsers(USERS);
    const startedAt = this.clock.now();
    await this.txHost.tx.insert(SeedProgress, { ...PROGRESS, startedAt, stepsDone: 0 });
    await this.clock.at(before(startedAt, OPENING), () => this.addUsers({ ...USERS, ...CAST }));
  }

  private async addUsers(roles: Record<string, Role>): Promise<void> {
    const users = await Promise.all(
      Object.entries(roles).map(async ([username, role]) => ({
        username,
        role,
        passwordHash: await this.hasher.hash(this.settings.seedPassword),
      })),
    );
    // There is no request to take an actor from.
    await this.auditContext.run({ actor: SEED_ACTOR }, () => this.users.addAll(users));
  }

  /** Gives whether there was one. */
  @Transactional()
  private async playNextStep(): Promise<boolean> {
    const manager = this.txHost.tx;
    const progress = await manager.findOne(SeedProgress, {
      where: PROGRESS,
      ...forUpdate(manager),
    });
    const step = progress && STORY[progress.stepsDone];
    if (!step) return false;

    const { startedAt } = progress;
    await this.clock.at(before(startedAt, step.ago), () => this.stage.play(step, startedAt));
    await manager.increment(SeedProgress, PROGRESS, 'stepsDone', 1);
    return true;
  }
}

function before(instant: Date, milliseconds: number): Date {
  return new Date(instant.getTime() - milliseconds);
}
