import { TransactionHost } from '@nestjs-cls/transactional';
import type { TransactionalAdapterTypeOrm } from '@nestjs-cls/transactional-adapter-typeorm';
import { ForbiddenException, Injectable } from '@nestjs/common';
import { CommandBus, QueryBus } from '@nestjs/cqrs';
import { AuditContext, AuditLogger } from 'nestjs-audit-trail';
import { Guest } from '../guests/guest.entity.js';
import { Impersonation } from '../impersonation/impersonation.js';
import type { Currency } from '../money/money.js';
import { RequestCurrency } from '../money/request-currency.js';
import { dayOf } from '../time/days.js';
import { actorOf, principalOf, type Principal } from '../users/principal.js';
import { UserRepository } from '../users/user.repository.js';
import { Player } from './player.js';

/** What a request would have said, and what it did. */
export interface Step {
  /** In milliseconds. */
  ago: number;
  by: string;
  /** As the `X-Switch-User` header. */
  as?: string;
  /** As the `X-Currency` header. */
  currency?: Currency;
  /** A guest whose details are looked at. */
  views?: string;
  does?: (player: Player) => Promise<unknown>;
}

/** Does for a step of the story what guards and interceptors do for a request. */
@Injectable()
export class Stage {
  constructor(
    private readonly txHost: TransactionHost<TransactionalAdapterTypeOrm>,
    private readonly commands: CommandBus,
    private readonly queries: QueryBus,
    private readonly users: UserRepository,
    private readonly impersonation: Impersonation,
    private readonly currency: RequestCurrency,
    private readonly auditContext: AuditContext,
    private readonly auditLogger: AuditLogger,
  ) {}

  async play(step: Step, present: Date): Promise<void> {
    const caller = await this.userNamed(step.by);
    const scope = { actor: actorOf(caller), context: { sample: true } };
    await this.auditContext.run(scope, async () => {
      const user = step.as ? await this.switchUser(caller, step.as) : caller;
      if (!user) return;
      if (step.currency) this.currency.set(step.currency);
      if (step.views) await this.view(step.views);
      await step.does?.(new Player(user, dayOf(present), this.commands, this.queries));
    });
  }

  /** Null if it is denied, which leaves its warning in the trail. */
  private async switchUser(caller: Principal, username: string): Promise<Principal | null> {
    try {
      return await this.impersonation.begin({ caller, username, routeAllows: true });
    } catch (error) {
      if (error instanceof ForbiddenException) return null;
      throw error;
    }
  }

  private async view(username: string): Promise<void> {
    const { id } = await this.userNamed(username);
    await this.auditLogger.access({ type: Guest, id }, { manager: this.txHost.tx });
  }

  private async userNamed(username: string): Promise<Principal> {
    const user = await this.users.findByUsername(username);
    if (!user) throw new Error(`The story names ${username}, who is no user`);
    return principalOf(user);
  }
}
