import { userInfo } from 'node:os';
import type { Actor } from '../entry/audit-entry.js';
import { printable } from '../errors/printable.js';
import { boot } from './application/boot.js';
import { matchName } from './arguments/values.js';
import { EXIT } from './failure.js';
import type { CommandServices } from '../module/cli-services.js';
import { Interruption } from './terminal/interruption.js';
import type { Terminal } from './terminal/terminal.js';

export interface GlobalOptions {
  module: string;
  dataSource?: string;
  json?: boolean;
  operator?: string;
}

/** What every command works with: the terminal, the global options and the application. */
export class Invocation {
  exitCode = EXIT.ok;
  readonly interruption: Interruption;

  constructor(
    readonly terminal: Terminal,
    private readonly options: () => GlobalOptions,
  ) {
    this.interruption = new Interruption(terminal);
  }

  get wantsJson(): boolean {
    return this.options().json ?? false;
  }

  /**
   * Boots the application, runs `work` with the operator as actor, and shuts the application down.
   * @param options.needsTriggers False for a command that also runs while triggers are missing or stale.
   */
  async withServices(
    work: (services: CommandServices) => Promise<void>,
    { needsTriggers = true } = {},
  ): Promise<void> {
    const { module, dataSource, operator = userName() } = this.options();
    const application = await boot(module, this.terminal);
    this.interruption.listen();
    const actor: Actor = { id: operator, type: 'cli' };
    try {
      if (needsTriggers) application.services.assertTriggersWork();
      const names = application.services.dataSourceNames();
      const services = application.services.forCommand(
        dataSource && matchName(names, dataSource, 'data source'),
      );
      const run = () => services.context.run({ actor, tenantId: null }, () => work(services));
      await (needsTriggers ? application.services.withEntriesStored(run) : run());
    } finally {
      await application.close();
    }
  }

  /** Prints a command's result: as JSON with `--json`, and otherwise as text. */
  async report(result: object, text: string): Promise<void> {
    // JSON.stringify leaves some control characters raw. Escaping them keeps the parsed value.
    const json = () => JSON.stringify(result, null, 2).replace(/[^\n]+/g, printable);
    await this.terminal.write(`${this.wantsJson ? json() : text}\n`);
  }
}

function userName(): string {
  try {
    return userInfo().username;
  } catch {
    // In a container, the user may have a uid but no name.
    return `uid ${process.getuid?.()}`;
  }
}
