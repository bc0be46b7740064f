import { Transactional, TransactionHost } from '@nestjs-cls/transactional';
import type { TransactionalAdapterTypeOrm } from '@nestjs-cls/transactional-adapter-typeorm';
import { ForbiddenException, Injectable } from '@nestjs/common';
import { AuditContext, AuditLogger } from 'nestjs-audit-trail';
import { actorOf, principalOf, type Principal } from '../users/principal.js';
import { MAX_USERNAME_LENGTH } from '../users/user.entity.js';
import { UserRepository } from '../users/user.repository.js';
import { SWITCH_USER_HEADER } from './allow-impersonation.decorator.js';

export interface Attempt {
  caller: Principal | undefined;
  /** Whom the caller wants to act as. */
  username: string;
  routeAllows: boolean;
  /** What else a denial should record. */
  context?: Record<string, unknown>;
}

@Injectable()
export class Impersonation {
  constructor(
    private readonly txHost: TransactionHost<TransactionalAdapterTypeOrm>,
    private readonly users: UserRepository,
    private readonly auditContext: AuditContext,
    private readonly auditLogger: AuditLogger,
  ) {}

  /** Makes the user the actor from here on, and the caller the impersonator. */
  async begin(attempt: Attempt): Promise<Principal> {
    const deny = async (reason: string): Promise<never> => {
      await this.logDenial(attempt, reason);
      throw new ForbiddenException(reason);
    };
    if (attempt.caller?.role !== 'admin') return deny('Only an admin may act as another user');
    if (!attempt.routeAllows) return deny(`This route does not allow ${SWITCH_USER_HEADER}`);
    const user = await this.users.findByUsername(attempt.username);
    if (!user) return deny(`${SWITCH_USER_HEADER} names no user`);
    if (user.role === 'admin') return deny('Nobody may act as an admin');

    this.auditContext.impersonate(actorOf(user));
    return principalOf(user);
  }

  /** In a transaction of its own, which has committed before the refusal is thrown. */
  @Transactional()
  private logDenial({ username, context }: Attempt, reason: string): Promise<void> {
    return this.auditLogger.log(
      {
        level: 'warning',
        group: 'security',
        title: 'Denied impersonation',
        description: reason,
        context: { switchUser: username.slice(0, MAX_USERNAME_LENGTH), ...context },
      },
      { manager: this.txHost.tx },
    );
  }
}
