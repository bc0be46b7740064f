import { UnauthorizedException } from '@nestjs/common';
import { Command, CommandHandler, type ICommandHandler } from '@nestjs/cqrs';
import { Credentials } from '../users/credentials.js';
import { AccessTokens } from './access-tokens.js';

export class LogIn extends Command<{ accessToken: string }> {
  constructor(
    readonly username: string,
    readonly password: string,
  ) {
    super();
  }
}

@CommandHandler(LogIn)
export class LogInHandler implements ICommandHandler<LogIn> {
  constructor(
    private readonly credentials: Credentials,
    private readonly tokens: AccessTokens,
  ) {}

  async execute({ username, password }: LogIn): Promise<{ accessToken: string }> {
    const user = await this.credentials.verify(username, password);
    if (!user) throw new UnauthorizedException('Wrong username or password');
    return { accessToken: await this.tokens.issue(user) };
  }
}
